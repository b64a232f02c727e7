package dataio

import "fmt"

// describedFile is a format whose variables have dimensions and attributes.
type describedFile interface {
	Describe(name string) (Array, error)
	Attributes() []Attribute
}

// Describe returns what f.Read would, but without Data. In NetCDF and GRIB it reads no
// values, and takes a variable of any type.
func Describe(f File, name string) (Array, error) {
	if d, ok := reader(f).(describedFile); ok {
		a, err := d.Describe(name)
		return a, withPath(f, err)
	}
	a, err := f.Read(name, nil)
	a.Data = nil
	return a, err
}

// Attributes returns those of a file itself, which NetCDF calls global.
func Attributes(f File) []Attribute {
	if d, ok := reader(f).(describedFile); ok {
		return d.Attributes()
	}
	return nil
}

// reader returns the reader of f's format.
func reader(f File) File {
	if opened, ok := f.(*file); ok {
		return opened.File
	}
	return f
}

// withPath puts f's path before an error of its reader.
func withPath(f File, err error) error {
	if opened, ok := f.(*file); ok && err != nil {
		return fmt.Errorf("%s: %w", opened.path, err)
	}
	return err
}
