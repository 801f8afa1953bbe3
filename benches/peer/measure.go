package main

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// Counts the updates of a reply without decoding them, so that the servers are measured and not the client.
type counter struct{}

type count struct {
	updates int
	synced  bool
	marked  bool
}

func (counter) Name() string                        { return "proto" }
func (counter) Marshal(message any) ([]byte, error) { return proto.Marshal(message.(proto.Message)) }

func (counter) Unmarshal(data []byte, into any) error {
	const updateField = 4
	total := into.(*count)
	_, kind, size := protowire.ConsumeTag(data)
	total.synced = kind == protowire.VarintType
	total.marked = len(data) < 256 && bytes.Contains(data, []byte(marker))
	if !total.synced {
		for rest, _ := protowire.ConsumeBytes(data[size:]); len(rest) > 0; {
			number, _, size := protowire.ConsumeField(rest)
			if rest = rest[size:]; number == updateField {
				total.updates++
			}
		}
	}
	return nil
}

func inParallel(times int, work func(int)) float64 {
	var group sync.WaitGroup
	start := time.Now()
	for index := range times {
		group.Add(1)
		go func() { defer group.Done(); work(index) }()
	}
	group.Wait()
	return time.Since(start).Seconds()
}

const marker = "end of round"

// Takes all tunnels down or up, and then changes one leaf that tells subscribers that they have it all.
func switchTunnels(client pb.GNMIClient, isOn bool) {
	path := &pb.Path{Elem: []*pb.PathElem{{Name: "ietf-te:te"}, {Name: "enable"}}}
	update := &pb.Update{Path: path, Val: &pb.TypedValue{Value: &pb.TypedValue_BoolVal{BoolVal: isOn}}}
	must(client.Set(context.Background(), &pb.SetRequest{Update: []*pb.Update{update}}))
	must(client.Set(context.Background(), redescribe(1, marker)))
}

func redescribe(tunnels int, text string) *pb.SetRequest {
	request := &pb.SetRequest{}
	value := &pb.TypedValue{Value: &pb.TypedValue_StringVal{StringVal: fmt.Sprint(text, time.Now().UnixNano())}}
	for number := range tunnels {
		entry := &pb.PathElem{Name: "tunnel", Key: map[string]string{"name": fmt.Sprint("t", number)}}
		path := &pb.Path{Elem: []*pb.PathElem{{Name: "ietf-te:te"}, {Name: "tunnels"}, entry, {Name: "description"}}}
		request.Update = append(request.Update, &pb.Update{Path: path, Val: value})
	}
	return request
}

func measure(address string, subscribers, tunnels int) {
	streams, counts := make([]grpc.ClientStream, subscribers), make([]count, subscribers)
	syncTime := inParallel(subscribers, func(index int) {
		streams[index] = must(pb.NewGNMIClient(dial(address)).Subscribe(context.Background(), grpc.ForceCodec(counter{})))
		check(streams[index].SendMsg(everything()))
		for !counts[index].synced {
			check(streams[index].RecvMsg(&counts[index]))
		}
	})
	leaves, writer := counts[0].updates, pb.NewGNMIClient(dial(address))

	// A round runs from the Set until every subscriber has all of its leaves, so nothing is coalesced.
	var rounds []float64
	for round := 1; round <= 21; round++ {
		request := redescribe(tunnels, "")
		rounds = append(rounds, inParallel(subscribers+1, func(index int) {
			if index == subscribers {
				must(writer.Set(context.Background(), request))
			}
			for index < subscribers && counts[index].updates < leaves+round*tunnels {
				check(streams[index].RecvMsg(&counts[index]))
			}
		}))
	}
	slices.Sort(rounds)

	var before int
	var upTime float64
	for _, isOn := range []bool{false, true} {
		before = counts[0].updates
		upTime = inParallel(subscribers+1, func(index int) {
			if index == subscribers {
				switchTunnels(writer, isOn)
				return
			}
			for counts[index].marked = false; !counts[index].marked; {
				check(streams[index].RecvMsg(&counts[index]))
			}
		})
	}
	rate := func(leaves int, seconds float64) float64 { return float64(subscribers*leaves) / seconds }
	fmt.Println(rate(leaves, syncTime), rate(counts[0].updates-before, upTime), rate(tunnels, rounds[len(rounds)/2]), leaves)
}
