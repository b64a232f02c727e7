package native

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/trustvar/trustvar/internal/message"
)

// kind is the type that an option is asked for as, numbered as in trustvar.h.
type kind int32

const (
	number kind = iota + 1
	integer
	flag
	text
	list

	// These are no options, but are asked for in the same way.
	currentStep
	communicator
	wholeSize
	partOffset
	outputFolder
)

var kindNames = map[kind]string{
	number: "a number", integer: "a whole number that fits 32 bits", flag: "true or false",
	text: "text", list: "a list of numbers",
}

// options answers a library's questions, which may come from any of its threads.
type options struct {
	given map[string]any // as encoding/json decodes them

	mu      sync.Mutex
	asked   []string
	answers map[question]answer
	pinner  runtime.Pinner
	fault   error
}

type question struct {
	name string
	kind kind
}

// answer is a value as C lays it out. Its address is nil if there is none.
type answer struct {
	address unsafe.Pointer
	length  int
}

// lookup returns an option's value, which has no address if the option is absent or of another kind.
func (o *options) lookup(name string, k kind) answer {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !slices.Contains(o.asked, name) {
		o.asked = append(o.asked, name)
	}
	a, known := o.answers[question{name, k}]
	if value := o.given[name]; !known && value != nil {
		if a = convert(value, k); a.address == nil {
			shown, _ := json.Marshal(value) // it came from JSON
			o.fault = cmp.Or(o.fault, fmt.Errorf("option %q takes %s, but was given: %.80s", name, kindNames[k], shown))
		} else {
			o.pinner.Pin(a.address)
			o.answers[question{name, k}] = a
		}
	}
	return a
}

func convert(value any, k kind) answer {
	switch v := value.(type) {
	case float64:
		if k == number {
			return answer{unsafe.Pointer(&v), 1}
		}
		if k == integer && v == math.Trunc(v) && v >= math.MinInt32 && v <= math.MaxInt32 {
			return answer{unsafe.Pointer(new(int32(v))), 1}
		}
	case bool:
		if k == flag {
			var truth int32
			if v {
				truth = 1
			}
			return answer{unsafe.Pointer(&truth), 1}
		}
	case string:
		if k == text && !strings.Contains(v, "\x00") {
			return answer{unsafe.Pointer(&append([]byte(v), 0)[0]), len(v)}
		}
	case []any:
		if k == list {
			return convertList(v)
		}
	}
	return answer{}
}

func convertList(items []any) answer {
	numbers := make([]float64, len(items)+1) // an empty list needs an address too
	for i, item := range items {
		var ok bool
		if numbers[i], ok = item.(float64); !ok {
			return answer{}
		}
	}
	return answer{unsafe.Pointer(&numbers[0]), len(items)}
}

// takeFault returns and forgets the error about the first option that had the wrong type.
func (o *options) takeFault() (fault error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	fault, o.fault = o.fault, nil
	return fault
}

// unknown refuses an option that the library has not asked for.
func (o *options) unknown() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(o.given)) {
		if slices.Contains(o.asked, name) {
			continue
		}
		hint := ""
		if nearest, ok := message.Nearest(name, o.asked); ok {
			hint = fmt.Sprintf(" (did you mean %q?)", nearest)
		}
		return fmt.Errorf("unknown option %q%s; it takes %s", name, hint, cmp.Or(strings.Join(o.asked, ", "), "none"))
	}
	return nil
}
