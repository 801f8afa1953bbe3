package main

import (
	"log"
	"strings"
	"sync"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// faults does what devices do and the stock server does not. A fault concerns every target.
//
//	{"fault": "refuse", "path": PART, "code": C, "message": M}   fails each new subscription with a
//	                                                             path that contains PART; 0 ends that
//	{"fault": "error", "code": C, "message": M}                  sends an error within each stream
//	{"fault": "clock", "seconds": S}                             shifts all later timestamps
//	{"fault": "send", "prefix": A, "path": P, "as": TYPE, "value": V, "seconds": S}
//	                                                             sends one update past the cache, with
//	                                                             a shifted timestamp; atomic with A
type faults struct {
	sync.RWMutex
	streams map[*faultyStream]bool
	refusal command
	clock   time.Duration
}

type faultyStream struct {
	grpc.ServerStream
	faults *faults
	// gRPC allows one sender at a time.
	sending sync.Mutex
}

func (f *faults) intercept(server any, inner grpc.ServerStream, _ *grpc.StreamServerInfo, next grpc.StreamHandler) error {
	stream := &faultyStream{ServerStream: inner, faults: f}
	f.Lock()
	f.streams[stream] = true
	f.Unlock()
	defer func() {
		f.Lock()
		defer f.Unlock()
		delete(f.streams, stream)
	}()
	return next(server, stream)
}

func (s *faultyStream) RecvMsg(message any) error {
	if err := s.ServerStream.RecvMsg(message); err != nil {
		return err
	}
	s.faults.RLock()
	defer s.faults.RUnlock()
	refusal := s.faults.refusal
	for _, each := range message.(*pb.SubscribeRequest).GetSubscribe().GetSubscription() {
		if strings.Contains(withoutKeys(each.Path), refusal.Path) {
			return status.Error(codes.Code(refusal.Code), refusal.Message)
		}
	}
	return nil
}

func (s *faultyStream) SendMsg(message any) error {
	s.faults.RLock()
	clock := s.faults.clock
	s.faults.RUnlock()
	response := message.(*pb.SubscribeResponse)
	if clock != 0 && response.GetUpdate() != nil {
		// The cache owns the notification.
		response = proto.Clone(response).(*pb.SubscribeResponse)
		response.GetUpdate().Timestamp += int64(clock)
	}
	return s.send(response)
}

func (s *faultyStream) send(response *pb.SubscribeResponse) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	return s.ServerStream.SendMsg(response)
}

func (f *faults) obey(order command) {
	f.Lock()
	defer f.Unlock()
	shift := time.Duration(order.Seconds * float64(time.Second))
	switch order.Fault {
	case "refuse":
		f.refusal = order
	case "clock":
		f.clock = shift
	case "error":
		inBand := &pb.Error{Code: order.Code, Message: order.Message}
		f.broadcast(&pb.SubscribeResponse{Response: &pb.SubscribeResponse_Error{Error: inBand}})
	case "send":
		news := &pb.Notification{
			Timestamp: time.Now().Add(shift).UnixNano(),
			Prefix:    pathOf(order.Prefix),
			Update:    []*pb.Update{{Path: pathOf(order.Path), Val: typed(order.As, order.Value)}},
			Atomic:    order.Prefix != "",
		}
		f.broadcast(&pb.SubscribeResponse{Response: &pb.SubscribeResponse_Update{Update: news}})
	default:
		log.Fatalf("unknown fault %q", order.Fault)
	}
}

func (f *faults) broadcast(response *pb.SubscribeResponse) {
	for stream := range f.streams {
		// A stream whose client has just left is no error of the test.
		_ = stream.send(response)
	}
}
