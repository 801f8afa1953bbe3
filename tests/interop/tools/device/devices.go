package main

import (
	"encoding/json"
	"log"
	"math"
	"math/rand"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/openconfig/gnmi/cache"
	pb "github.com/openconfig/gnmi/proto/gnmi"
)

type command struct {
	Target string
	Path   string
	As     string
	Value  json.RawMessage
	Repeat float64
	Jitter float64

	Fault   string
	Code    uint32
	Message string
	Seconds float64
	Prefix  string
}

type double struct {
	path  *pb.Path
	value float64
}

type leaf struct{ target, path string }

type devices struct {
	sync.Mutex
	leaves  *cache.Cache
	doubles map[string][]double
	sampled map[leaf]*pb.Update
}

func newDevices(leaves *cache.Cache) *devices {
	return &devices{leaves: leaves, doubles: map[string][]double{}, sampled: map[leaf]*pb.Update{}}
}

var element = regexp.MustCompile(`/([^/\[]+)(?:\[(\w+)=([^\]]*)\])?`)

func pathOf(text string) *pb.Path {
	path := &pb.Path{}
	for _, parts := range element.FindAllStringSubmatch(text, -1) {
		each := &pb.PathElem{Name: parts[1]}
		if parts[2] != "" {
			each.Key = map[string]string{parts[2]: parts[3]}
		}
		path.Elem = append(path.Elem, each)
	}
	return path
}

func withoutKeys(path *pb.Path) string {
	var text strings.Builder
	for _, each := range path.Elem {
		text.WriteString("/" + each.Name)
	}
	return text.String()
}

func decoded[T any](raw json.RawMessage) (value T) {
	check(json.Unmarshal(raw, &value))
	return value
}

func typed(as string, raw json.RawMessage) *pb.TypedValue {
	value := &pb.TypedValue{}
	switch as {
	case "double":
		value.Value = &pb.TypedValue_DoubleVal{DoubleVal: decoded[float64](raw)}
	case "decimal":
		digits := int64(math.Round(decoded[float64](raw) * 100))
		value.Value = &pb.TypedValue_DecimalVal{DecimalVal: &pb.Decimal64{Digits: digits, Precision: 2}}
	case "int":
		value.Value = &pb.TypedValue_IntVal{IntVal: decoded[int64](raw)}
	case "string":
		value.Value = &pb.TypedValue_StringVal{StringVal: decoded[string](raw)}
	case "bool":
		value.Value = &pb.TypedValue_BoolVal{BoolVal: decoded[bool](raw)}
	case "json_ietf":
		value.Value = &pb.TypedValue_JsonIetfVal{JsonIetfVal: raw}
	default:
		log.Fatalf("unknown type %q", as)
	}
	return value
}

func notification(target string) *pb.Notification {
	return &pb.Notification{Timestamp: time.Now().UnixNano(), Prefix: &pb.Path{Target: target}}
}

func (d *devices) obey(order command) {
	d.Lock()
	defer d.Unlock()
	if order.Repeat > 0 {
		for target, doubles := range d.doubles {
			go d.repeat(target, doubles, order)
		}
		return
	}
	if order.Target == "" {
		return
	}
	if !d.leaves.HasTarget(order.Target) {
		d.leaves.Add(order.Target)
	}

	key := leaf{order.Target, order.Path}
	delete(d.sampled, key)
	if order.As == "mute" {
		return
	}

	path := pathOf(order.Path)
	news := notification(order.Target)
	if order.As == "delete" {
		news.Delete = []*pb.Path{path}
	} else {
		news.Update = []*pb.Update{{Path: path, Val: typed(order.As, order.Value)}}
		d.sampled[key] = news.Update[0]
	}
	if order.As == "double" {
		d.doubles[order.Target] = append(d.doubles[order.Target], double{path, decoded[float64](order.Value)})
	}
	check(d.leaves.GnmiUpdate(news))
}

func (d *devices) sample(period time.Duration) {
	for range time.Tick(period) {
		d.Lock()
		for key, update := range d.sampled {
			news := notification(key.target)
			news.Update = []*pb.Update{update}
			check(d.leaves.GnmiUpdate(news))
		}
		d.Unlock()
	}
}

func (d *devices) repeat(target string, doubles []double, order command) {
	period := time.Duration(order.Repeat * float64(time.Second))
	time.Sleep(time.Duration(rand.Int63n(int64(period))))
	for ticks := time.Tick(period); ; <-ticks {
		news := notification(target)
		for _, each := range doubles {
			value := each.value * (1 + order.Jitter*rand.NormFloat64())
			sample := &pb.TypedValue{Value: &pb.TypedValue_DoubleVal{DoubleVal: value}}
			news.Update = append(news.Update, &pb.Update{Path: each.path, Val: sample})
		}
		check(d.leaves.GnmiUpdate(news))
	}
}
