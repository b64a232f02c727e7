# Makes the folder that is its argument. Once standard input ends, it ends the session or
# process group whose leader was named there, and removes the folder if it did make it.

members() {
	# mpirun gives each rank a process group of its own, but leaves it in the session.
	if read -r self _ </proc/self/stat && [ "$self" = "$own" ]; then
		found=$(grep -lsE "\) [^ZX] [0-9]+ ([0-9]+ $leader|$leader [0-9]+) [^)]*\$" /proc/[0-9]*/stat | cut -d/ -f3)
	elif kill -s 0 -- "-$leader"; then
		found=-$leader
	else
		found=
	fi
	[ -n "$found" ]
}

own=$$
trap '' PIPE # the host may be dead already
made=
mkdir -m 700 -- "$1" && made=made
echo "$made"
read -r leader
read -r _
if [ -n "$leader" ] && members; then
	# A launcher that is asked first stops its remote ranks and frees its shared memory.
	kill -s TERM -- $found
	kill -s CONT -- $found
	for pause in 0.01 0.02 0.07 0.1 0.1 0.2 0.25 0.25 0.25 0.25 0.25 0.25 0.25 0.25 0.25 0.25; do
		members && sleep $pause || break
	done
	for _ in 1 2 3 4 5; do # one may have forked meanwhile
		members && kill -s KILL -- $found
	done
fi
[ -z "$made" ] || rm -rf -- "$1"
