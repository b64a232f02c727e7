package spec

import (
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/plugins/models"
)

const defaultMaxRestarts = 3

// Plugin has exactly one of Builtin, Library, Command and Attach.
type Plugin struct {
	yamldoc.Place
	Builtin string
	Library *File
	Command []Argument
	Attach  *Attach
	Options map[string]any

	Files     *Files     // nil unless the Command is a program on files, and no plugin
	Estimates []Estimate // only of the run's own model

	StartTimeout, CallTimeout time.Duration // 0 for the default
	MaxRestarts               int
	Workers                   int // 0 if it is not given
}

// Argument is one word of a command.
type Argument struct {
	yamldoc.Place
	Text string
}

// Attach is a plugin that is already running.
type Attach struct {
	Address              string
	Certificate, Key, CA File
}

// pluginKeys are the keys that go with builtin, library, plugin or attach.
var pluginKeys = []string{"options", "tls", "start_timeout", "call_timeout", "max_restarts", "workers"}

const needsPlugin = "has no effect without a plugin"

// plugin reads the key builtin, library, plugin, attach or command of the map v, and its pluginKeys.
func (r reader) plugin(v yamldoc.Value) *Plugin {
	p := &Plugin{
		Place: v.Place, Builtin: v.Get("builtin").Word(models.Names()...), Attach: r.attach(v), Options: map[string]any{},
		StartTimeout: duration(v.Get("start_timeout")), CallTimeout: duration(v.Get("call_timeout")),
		MaxRestarts: defaultMaxRestarts, Workers: v.Get("workers").Int(1, 1024),
	}
	if restarts := v.Get("max_restarts"); restarts.Given() {
		p.MaxRestarts = restarts.Int(0, 1000)
	}
	if library := v.Get("library"); library.Given() {
		p.Library = new(r.path(library))
	}
	command := v.Get("plugin")
	if v.Get("command").Given() {
		command = v.Get("command")
	}
	for _, word := range command.List("a command as a list, such as [python3, model.py]") {
		if !word.IsScalar() {
			word.Expected("a word of the command")
		}
		p.Command = append(p.Command, Argument{Place: word.Place, Text: word.Text("a word of the command")})
	}
	v.Get("options").Each(func(name string, value yamldoc.Value) {
		if value.Given() {
			p.Options[name] = value.Any()
			r.spec.warnOfWords(value)
		}
	})
	return p
}

// warnOfWords finds the words in an option that YAML 1.1 took for true and false. They reach a
// plugin as text, and to Python "no" is true.
func (s *Spec) warnOfWords(v yamldoc.Value) {
	for _, scalar := range v.Scalars() {
		word, _ := scalar.Any().(string)
		meaning, known := map[string]bool{"yes": true, "on": true, "no": false, "off": false}[strings.ToLower(word)]
		if known && !scalar.IsQuoted() {
			s.warn(scalar, fmt.Sprintf("%s reaches the plugin as the text %[1]q; write %v if that is meant, or else put it in quotes", word, meaning))
		}
	}
}

func (r reader) attach(v yamldoc.Value) *Attach {
	address := v.Get("attach")
	if !address.Given() {
		v.Refuse("has no effect without attach", "tls")
		return nil
	}
	const form = "HOST:PORT"
	if host, port, err := net.SplitHostPort(address.Text(form)); err != nil || host == "" || port == "" {
		address.Expected(form)
	}
	tls := v.Need("tls", "{certificate, key, ca}, since a plugin is attached to only with mutual TLS")
	tls.Keys("certificate", "key", "ca")
	return &Attach{
		Address:     address.Text(form),
		Certificate: r.path(tls.Need("certificate", "the PEM file of this host's certificate")),
		Key:         r.path(tls.Need("key", "the PEM file of this host's private key")),
		CA:          r.path(tls.Need("ca", "the PEM file of the authority that signed the plugin's certificate")),
	}
}
