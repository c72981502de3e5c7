package haproxy

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

// HAProxy hashes a sample's binary value, so what matters is the type of its last fetch or converter.
var (
	textSteps = strings.Fields(`base baseq capture.req.hdr capture.req.method capture.req.uri cook cookie env fc_pp_authority fc_pp_tlv
		fc_pp_unique_id fe_name hdr hostname http_auth_bearer http_auth_user method path pathq payload payload_lv query rdp_cookie
		req.body req.body_param req.cook req.fhdr req.hdr req.hdrs req.payload req.payload_lv req.rdp_cookie req.ssl_sni req_ssl_sni so_name
		ssl_c_i_dn ssl_c_s_dn ssl_c_san ssl_fc_sni str unique-id url url_param urlp
		add_item b64dec base64 be2dec be2hex bytes concat field fix_tag_value hex host_only iif json language lower ltrim map map_beg
		map_dir map_dom map_end map_int map_ip map_reg map_regm map_str map_sub mqtt_field_value param regsub rtrim ub64dec ub64enc upper
		url_dec url_enc word`)
	addressSteps = strings.Fields(`src dst fc_src fc_dst hdr_ip req.hdr_ip url_ip ipmask`)
	integerSteps = strings.Fields(`src_port dst_port fc_src_port fc_dst_port url_port cook_val req.cook_val hdr_val req.hdr_val urlp_val
		base32 url32 add sub mul div mod and or xor neg cpl crc32 crc32c djb2 sdbm wt6 xxh3 xxh32 xxh64 hex2i length port_only`)
	// The file does not tell the type of these.
	untypedSteps = strings.Fields(`var json_query jwt_header_query jwt_payload_query`)

	// These read bytes that HAProxy has queued for the server by the time that it chooses one.
	spentFetch = regexp.MustCompile(`^((req\.)?(payload|rdp_cookie)|req[._]ssl_)`)
)

// readSample reads balance hash. The user gives the value of the sample, but may leave out the
// last converters where they change nothing a second time.
func (r *backendReader) readSample(balance statement) error {
	steps := splitOutside(balance.word(2), '(', ')')
	fetch, argument := splitCall(steps[0])
	if len(steps) == 1 && (fetch == "url_param" || fetch == "urlp") && !strings.Contains(argument, ",") {
		r.Key = parameterKey(argument)
		return nil
	}
	if header := strings.TrimPrefix(fetch, "req."); slices.Contains([]string{"hdr", "fhdr", "hdr_ip", "hdr_val"}, header) {
		steps[0] = header + "(" + strings.ToLower(argument) + ")"
	}
	given := len(steps)
	for given > 1 && (steps[given-1] == "lower" || steps[given-1] == "upper" || strings.HasPrefix(steps[given-1], "ipmask(")) {
		given--
	}
	r.Key = nodelist.Key{Text: strings.Join(steps, ","), Origin: strings.Join(steps[:given], ",")}
	if strings.HasPrefix(r.Key.Text, "hdr(") { // it takes a header's last value, and balance hdr() the first
		r.Key.Text = "req." + r.Key.Text
	}
	if given > 1 {
		r.Noticef(balance.line, "give the value of %.200s as the key, since its converters are not applied here", r.Key.Origin)
	}
	if spentFetch.MatchString(fetch) {
		r.Noticef(balance.line, "HAProxy 2.6 finds no %.64s as late as balance, and uses round robin; save it with tcp-request content set-var, and hash the variable", fetch)
	}

	cuts, err := conversions(steps, given)
	switch last, _ := splitCall(steps[len(steps)-1]); {
	case slices.Contains(addressSteps, last):
		cuts = append(cuts, nodelist.BinaryAddress)
	case slices.Contains(integerSteps, last):
		cuts = append(cuts, binaryInteger(strings.HasSuffix(last, "_val")))
	case slices.Contains(untypedSteps, last) || strings.HasPrefix(last, "lua."):
		r.Noticef(balance.line, "%.64s is taken as text; if it holds an address or a number, HAProxy hashes that in binary and the owners differ", last)
	case !slices.Contains(textSteps, last):
		r.Obstaclef(r.Key.Text, "layout", balance.line, "HAProxy hashes the binary value of %.64q, which is not reproduced", last)
	}
	r.Key.Cut = func(key string) (_ string, err error) {
		for i := 0; i < len(cuts) && err == nil; i++ {
			key, err = cuts[i](key)
		}
		return key, err
	}
	return err
}

// conversions returns the cuts for the steps after those whose value the user gives.
func conversions(steps []string, given int) (cuts []cut, err error) {
	if fetch, argument := splitCall(steps[0]); given == 1 && (fetch == "hdr" || fetch == "hdr_ip" || fetch == "hdr_val") && !strings.Contains(argument, ",") {
		cuts = append(cuts, textCut(lastValue))
	} else if rule := uriSamples[fetch]; given == 1 && rule != nil {
		key, _ := uriKey(rule) // the rule is our own
		cuts = append(cuts, key.Cut)
	}
	for _, step := range steps[given:] {
		switch name, argument := splitCall(step); name {
		case "lower":
			cuts = append(cuts, textCut(func(key string) string { return swapCase(key, 'A') }))
		case "upper":
			cuts = append(cuts, textCut(func(key string) string { return swapCase(key, 'a') }))
		default:
			mask, err := parseMasks(argument)
			if err != nil {
				return nil, err
			}
			cuts = append(cuts, mask)
		}
	}
	return cuts, nil
}

// swapCase changes only the ASCII letters from a or A on, as HAProxy does.
func swapCase(key string, first byte) string {
	swapped := []byte(key)
	for i, char := range swapped {
		if char >= first && char < first+26 {
			swapped[i] ^= 'a' - 'A'
		}
	}
	return string(swapped)
}

// binaryInteger can wrap a number at 32 bits first, as the fetches that parse a request's text do.
func binaryInteger(wraps bool) cut {
	return func(key string) (string, error) {
		value, err := strconv.ParseInt(key, 10, 64)
		if err != nil {
			return "", fmt.Errorf("the key %.64q is not a whole number of 64 bits, which is what the config hashes", key)
		}
		if wraps {
			value = int64(int32(value))
		}
		return string(binary.BigEndian.AppendUint64(nil, uint64(value))), nil
	}
}

// parseMasks reads the arguments of ipmask: for IPv4 and perhaps for IPv6, a length or an address.
func parseMasks(arguments string) (cut, error) {
	masks := map[int][]byte{}
	for i, text := range strings.SplitN(arguments, ",", 2) {
		bits := []int{32, 128}[i]
		if address, err := netip.ParseAddr(text); err == nil && address.BitLen() == bits {
			masks[bits] = address.AsSlice()
		} else if spelling.IsDigits(text) && spelling.Number(text) <= bits {
			masks[bits] = net.CIDRMask(spelling.Number(text), bits)
		} else {
			return nil, fmt.Errorf("ipmask cannot take %+.64q", text)
		}
	}
	return func(key string) (string, error) {
		address, err := nodelist.ParseKeyAddress(key)
		if address = address.Unmap(); err == nil && masks[address.BitLen()] == nil {
			err = fmt.Errorf("ipmask has no mask for IPv6, so HAProxy does not place %.64q by its hash", key)
		}
		return net.IP(address.AsSlice()).Mask(masks[address.BitLen()]).String(), err
	}, nil
}
