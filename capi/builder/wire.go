//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"

	"github.com/chash/chash/capi/internal/job"
	"github.com/chash/chash/ring"
)

// capi/process/exchange.c defines these, and what follows each. An identity comes before either header.
type (
	identityField [64]byte

	requestHeader struct {
		Kind, Node, ClaimedCount, MemoryLimit     uint64
		OldSize, OptionsSize, DownCount, ListSize uint64
	}

	replyHeader struct {
		Status                                          int64
		MessageSize, TableSize, OriginCount, ShareCount uint32
	}
)

// serve gives a library of another version the builder's identity alone.
func serve(request io.Reader, reply io.Writer) error {
	var own identityField
	copy(own[:], "libchash "+identity)
	if _, err := reply.Write(own[:]); err != nil {
		return err
	}
	var theirs identityField
	if _, _ = io.ReadFull(request, theirs[:]); theirs != own { // a short read differs too
		return nil
	}
	var header requestHeader
	if err := binary.Read(request, binary.NativeEndian, &header); err != nil {
		return err
	}
	size := header.OldSize + header.OptionsSize + header.DownCount + header.ListSize
	body := (&mappedMemory{math.MaxUint64}).Alloc(int(size) + 1) // no mapping is empty
	if body == nil {
		return writeReply(reply, job.Answer{}, ring.ErrNoMemory)
	}
	if _, err := io.ReadFull(request, body[:size]); err != nil {
		return err
	}
	answer, failure := readJob(header, bytes.NewBuffer(body)).Perform(&mappedMemory{header.MemoryLimit})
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
