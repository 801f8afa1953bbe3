// Checks a history of reads and writes of some leaves with Porcupine, and prints its verdict.
//
//	linearizable < HISTORY
//
// The history is a JSON array of operations. Beside reads and writes, `save` copies all the leaves
// and `restore` puts that copy back.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/anishathalye/porcupine"
)

const patience = 2 * time.Minute

// Zero stands for a leaf that has never been written.
type leaves [3]int

type operation struct {
	Kind string
	// In nanoseconds.
	Call   int64
	Return int64
	// Of a write.
	Leaf  int
	Value int
	// Of a read.
	Seen leaves
}

type store struct {
	live  leaves
	saved leaves
}

func step(state, input, _ any) (bool, any) {
	next, own := state.(store), input.(operation)
	switch own.Kind {
	case "read":
		return own.Seen == next.live, next
	case "write":
		next.live[own.Leaf] = own.Value
	case "save":
		next.saved = next.live
	case "restore":
		next.live = next.saved
	default:
		log.Fatalf("unknown operation %q", own.Kind)
	}
	return true, next
}

func main() {
	var operations []operation
	if err := json.NewDecoder(os.Stdin).Decode(&operations); err != nil {
		log.Fatal(err)
	}
	var history []porcupine.Operation
	for _, own := range operations {
		history = append(history, porcupine.Operation{Input: own, Call: own.Call, Return: own.Return})
	}
	model := porcupine.Model{Init: func() any { return store{} }, Step: step}
	fmt.Println(porcupine.CheckOperationsTimeout(model, history, patience))
}
