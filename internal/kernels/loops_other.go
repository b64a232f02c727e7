package kernels

func implementations() []*loops { return []*loops{portable()} }
