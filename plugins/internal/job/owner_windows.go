package job

func isOwn(string) bool { return false }
