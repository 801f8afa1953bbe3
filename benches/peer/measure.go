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

// Counts the updates of a reply without decoding them, so that the servers are measured and not
// the client.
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
			rest = rest[size:]
			if number == updateField {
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
		go func() {
			defer group.Done()
			work(index)
		}()
	}
	group.Wait()
	return time.Since(start).Seconds()
}

const marker = "end of round"

// Takes all tunnels down or up, and then changes one leaf that tells subscribers that they have
// it all.
func switchTunnels(client pb.GNMIClient, isOn bool) {
	path := &pb.Path{Elem: []*pb.PathElem{{Name: "ietf-te:te"}, {Name: "enable"}}}
	update := &pb.Update{Path: path, Val: &pb.TypedValue{Value: &pb.TypedValue_BoolVal{BoolVal: isOn}}}
	must(client.Set(context.Background(), &pb.SetRequest{Update: []*pb.Update{update}}))
	must(client.Set(context.Background(), redescribe(1, marker)))
}

// A Set that gives the first tunnels a new description.
func redescribe(tunnels int, text string) *pb.SetRequest {
	request := &pb.SetRequest{}
	description := fmt.Sprint(text, time.Now().UnixNano())
	value := &pb.TypedValue{Value: &pb.TypedValue_StringVal{StringVal: description}}
	for number := range tunnels {
		path := &pb.Path{Elem: []*pb.PathElem{
			{Name: "ietf-te:te"},
			{Name: "tunnels"},
			{Name: "tunnel", Key: map[string]string{"name": fmt.Sprint("t", number)}},
			{Name: "description"},
		}}
		request.Update = append(request.Update, &pb.Update{Path: path, Val: value})
	}
	return request
}

type subscriber struct {
	stream grpc.ClientStream
	count
}

func (s *subscriber) receive() {
	check(s.stream.RecvMsg(&s.count))
}

// Returns after the initial sync.
func (s *subscriber) start(ctx context.Context, client pb.GNMIClient, request *pb.SubscribeRequest) {
	s.stream = must(client.Subscribe(ctx, grpc.ForceCodec(counter{})))
	check(s.stream.SendMsg(request))
	for !s.synced {
		s.receive()
	}
}

// Returns the seconds from the start of `write` until every subscriber has finished `read`.
func timeChange(subscribers []subscriber, write func(), read func(*subscriber)) float64 {
	return inParallel(len(subscribers)+1, func(index int) {
		if index == len(subscribers) {
			write()
		} else {
			read(&subscribers[index])
		}
	})
}

func timeInitialSync(address string, subscribers []subscriber) float64 {
	return inParallel(len(subscribers), func(index int) {
		subscribers[index].start(context.Background(), pb.NewGNMIClient(dial(address)), everything())
	})
}

const rounds = 201

// For a server to finish with subscribers that have just come or gone.
const settling = 10 * time.Millisecond

func median(seconds []float64) float64 {
	slices.Sort(seconds)
	return seconds[len(seconds)/2]
}

// For one leaf of each tunnel: the seconds of the Set with no subscriber, and what subscribers add
// until their last leaf. The two take turns, so that a slow spell of the machine hits both.
func timeOneLeafEach(address string, subscriberCount, tunnels int) (set, stream float64) {
	writer := pb.NewGNMIClient(dial(address))
	timeSet := func(subscribers []subscriber) float64 {
		request := redescribe(tunnels, "")
		write := func() { must(writer.Set(context.Background(), request)) }
		time.Sleep(settling)
		return timeChange(subscribers, write, func(own *subscriber) {
			for own.updates < tunnels {
				own.receive()
			}
		})
	}
	clients := make([]pb.GNMIClient, subscriberCount)
	for index := range clients {
		clients[index] = pb.NewGNMIClient(dial(address))
	}
	changes := everything()
	changes.GetSubscribe().UpdatesOnly = true

	var alone, added []float64
	for range rounds {
		seconds := timeSet(nil)
		ctx, leave := context.WithCancel(context.Background())
		subscribers := make([]subscriber, subscriberCount)
		inParallel(subscriberCount, func(index int) { subscribers[index].start(ctx, clients[index], changes) })
		alone = append(alone, seconds)
		added = append(added, timeSet(subscribers)-seconds)
		leave()
	}
	return median(alone), median(added)
}

func timeSwitch(writer pb.GNMIClient, subscribers []subscriber, isOn bool) float64 {
	write := func() { switchTunnels(writer, isOn) }
	return timeChange(subscribers, write, func(own *subscriber) {
		own.marked = false
		for !own.marked {
			own.receive()
		}
	})
}

func measure(address string, subscriberCount, tunnels int) {
	rate := func(leaves int, seconds float64) float64 {
		return float64(subscriberCount*leaves) / seconds
	}
	setTime, streamTime := timeOneLeafEach(address, subscriberCount, tunnels)

	subscribers := make([]subscriber, subscriberCount)
	syncTime := timeInitialSync(address, subscribers)
	leaves := subscribers[0].updates

	writer := pb.NewGNMIClient(dial(address))
	timeSwitch(writer, subscribers, false)
	before := subscribers[0].updates
	upTime := timeSwitch(writer, subscribers, true)
	upLeaves := subscribers[0].updates - before

	fmt.Println(rate(leaves, syncTime), rate(upLeaves, upTime), setTime, streamTime, leaves)
}
