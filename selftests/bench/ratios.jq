# SPDX-License-Identifier: MIT
# From one guest's results to those with their ratios. A ratio is the median of
# the ratios of each round, so that a slow spell hits both sides.
def median: sort | .[length / 2 | floor];
def places($n): . * $n | round / $n;

(map(select(.name) | { (.name): .samples }) | add) as $samples |
{
	$kernel,
	$clock,
	growth: map(select(.growth)),
	stalls: map(select(.stall)),
	results: map(select(.name) | { name } + (.samples | { median: median, lowest: min, highest: max } |
		map_values(places(if . < 100 then 100 else 1 end)))),
	ratios: [
		["by handle", "flock", "<= 0.75"],
		["by handle", "two empty ioctls", "<= 1.5"],
		["by handle", "OFD fcntl"],
		["by handle", "semop"],
		["by handle", "Berkeley DB"],
		["by name", "flock", "<= 1.2"],
		["by name", "open, flock, close", "<= 0.4"],
		["50 by handle", "50 flocks", "<= 0.333"],
		["50 by handle", "50 semaphores", "<= 1.5"],
		["with a token", "one flock", "<= 1"],
		["in a lock space", "one flock", "<= 1"],
		["named lock", "one flock"],
		["task owner, opened and closed", "file, opened and closed", "<= 1"],
		["logical member", "one flock", "<= 1.5"],
		["open and close", "one flock", "<= 1.5"],
		["record, none held", "one flock", "<= 1.3"],
		["record number among 10,000", "one flock", "<= 1.3"],
		["20-byte key among 10,000", "one flock", "<= 1.3"],
		["CL text", "one flock", "<= 6"],
		["kept", "robust mutex", "<= 1"],
		["kept", "one flock"],
		["hand-over", "flock hand-over", "<= 1"],
		["hand-over, no spinning", "flock hand-over, no spinning"],
		["free-for-all", "flock free-for-all"],
		["free-for-all, no spinning", "flock free-for-all, no spinning"],
		["crowd, flock", "crowd, kept", ">= 1"],
		["crowd, flock, no spinning", "crowd, kept, no spinning", ">= 1"],
		["crowd, flock", "crowd, by handle"],
		["crowd, flock, no spinning", "crowd, by handle, no spinning"],
		["one kept reader", "two kept readers", ">= 1.8"],
		["one job", "two jobs", ">= 1.7"],
		["one job, empty ioctls", "two jobs, empty ioctls"],
		["OFD fcntl, 10,000 held", "record, 10,000 held", ">= 20"],
		["record, 1,000,000 held", "record, 1,000 held", "<= 2"],
		["by handle, 1,000,000 objects", "by handle, 1,000 objects", "<= 2"],
		["by name, 1,000,000 objects", "by name, 1,000 objects", "<= 2"],
		(("100 sets and a sync, each", "set and sync", "create, sync, delete, sync") |
			["\(.), 250,000 objects", "\(.), 1,000 objects"]),
		["restore, each, 250,000 objects", "restore, each, 25,000 objects"],
		["fork and exit, loaded", "fork and exit, not loaded", "<= 1.01"],
		["open, loaded", "open, not loaded", "<= 1.02"],
		["open beside a bound file", "open, not loaded", "<= 1.02"],
		["open beside a bound file", "open beside a watched file"],
		["open of a bound file", "open and two flocks", "<= 1"],
		["Python, name", "Python, filelock", "< 1"],
		["Python, name with a timeout", "Python, filelock", "< 1"],
		["Python, path", "Python, filelock", "< 1"],
		["Python, acquire", "Python, filelock", "< 1"],
		["Python, async with", "Python, filelock"],
		["Python, filelock hand-over", "Python, hand-over", ">= 10"],
		["Python, filelock hand-over", "Python, asyncio hand-over", ">= 10"]
		| select($samples[.[0]])
		| { of: .[0], to: .[1], target: .[2],
		    ratio: ([$samples[.[0, 1]]] | transpose | map(.[0] / .[1]) | median | places(1000)) }
	]
}
