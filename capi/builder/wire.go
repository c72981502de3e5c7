//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/chash/chash/capi/internal/job"
	"github.com/chash/chash/ring"
)

// capi/process/exchange.c defines these, and what follows each.
type (
	identityField [64]byte

	requestHeader struct {
		Identity                                  identityField
		Kind, Node, ClaimedCount, MemoryLimit     uint64
		OldSize, OptionsSize, DownCount, ListSize uint64
	}

	replyHeader struct {
		Status                                          int64
		MessageSize, TableSize, OriginCount, ShareCount uint32
	}
)

// serve gives a library of another version the builder's identity alone.
func serve(request []byte, reply io.Writer) error {
	var own identityField
	copy(own[:], "libchash "+identity)
	if _, err := reply.Write(own[:]); err != nil || !bytes.HasPrefix(request, own[:]) {
		return err
	}
	var header requestHeader
	size, err := binary.Decode(request, binary.NativeEndian, &header)
	if err != nil {
		return err
	}
	answer, failure := readJob(header, bytes.NewBuffer(request[size:])).Perform(&mappedMemory{header.MemoryLimit})
	return writeReply(reply, answer, failure)
}

func readJob(header requestHeader, body *bytes.Buffer) job.Job {
	j := job.Job{Kind: job.Kind(header.Kind), Node: int(header.Node), Count: header.ClaimedCount}
	j.Old = body.Next(int(header.OldSize))
	j.Options = string(body.Next(int(header.OptionsSize)))
	for _, mark := range body.Next(int(header.DownCount)) {
		j.Down = append(j.Down, mark != 0)
	}
	for list := bytes.NewBuffer(body.Next(int(header.ListSize))); list.Len() > 0; {
		weight, nameSize := binary.NativeEndian.Uint32(list.Next(4)), binary.NativeEndian.Uint32(list.Next(4))
		j.Nodes = append(j.Nodes, ring.Node{Name: string(list.Next(int(nameSize))), Weight: int(weight)})
	}
	return j
}

func writeReply(reply io.Writer, answer job.Answer, failure error) error {
	var status int32
	var message, table []byte
	var origins []int32
	if failure != nil {
		status, message = job.Status(failure), []byte(failure.Error())
	} else if answer.Table != nil {
		table, origins = answer.Table.Block(), answer.Table.Origins()
	}
	header := replyHeader{int64(status), uint32(len(message)), uint32(len(table)), uint32(len(origins)), uint32(len(answer.Shares))}
	for _, part := range []any{header, message, table, origins, answer.Shares} {
		if err := binary.Write(reply, binary.NativeEndian, part); err != nil {
			return err
		}
	}
	return nil
}
