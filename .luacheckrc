std = "luajit"
files["lua/chash/balancer*"].std = "ngx_lua"
files["lua/chash/balancer/*"].std = "ngx_lua"
files["examples/nginx"].std = "ngx_lua"
