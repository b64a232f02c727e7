package table

const (
	SampleRecords = sampleRecords
	MaxCell       = maxCell
)
