package models

import "fmt"

func positive(name string, value float64) error {
	if value > 0 {
		return nil
	}
	return fmt.Errorf("option %q must be positive, but is %v", name, value)
}

func notNegative(name string, value float64) error {
	if value >= 0 {
		return nil
	}
	return fmt.Errorf("option %q must not be negative, but is %v", name, value)
}

func between[T int | float64](name string, value, least, most T) error {
	if least <= value && value <= most {
		return nil
	}
	return fmt.Errorf("option %q must be from %v to %v, but is %v", name, least, most, value)
}
