# Prints, for each question in a file, the place of the server that Dalli chooses for each key.

require 'dalli'
require 'json'

JSON.parse(File.read(ARGV[0])).each do |question|
  addresses = question['Servers'].map do |server|
    host, port, weight = server.values_at('Host', 'Port', 'Weight')
    host = "[#{host}]" if host.include?(':')
    port.zero? ? "#{host}:#{weight}" : "#{host}:#{port}:#{weight}"
  end
  ring = Dalli::Client.new(addresses).send(:ring)
  # Dalli would connect to find this out.
  ring.servers.each { |server| server.define_singleton_method(:alive?) { true } }
  puts question['Keys'].map { |key| ring.servers.index(ring.server_for_key(key.unpack1('m'))) }.join(' ')
end
