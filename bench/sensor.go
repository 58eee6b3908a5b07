package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// The real binary captures what tcpreplay sends over a veth pair, in a network
// namespace that is made for the case and has no route out. That takes root.
var sensorCases = []benchmark{
	{"sense/local", tablePath, 1, func(l *lab) (figure, error) { return l.replayToSensor(gigabit, false) }},
	// Here a third process shares the cores, so the link is slower.
	{"sense/server", tablePath, 0, func(l *lab) (figure, error) { return l.replayToSensor(gigabit/4, true) }},
}

const (
	gigabit = 1000
	// leastShare of the rate asked for must be reached for a replay to count.
	leastShare = 0.97
	// replayTurns over the captures make about 1.4 GB, which is over four times
	// what the sensor's ring and buffer hold.
	replayTurns, quickReplayTurns = 200, 40
)

var (
	replayed = regexp.MustCompile(`Actual: (\d+) packets \((\d+) bytes\) sent in ([\d.]+) seconds`)
	captured = regexp.MustCompile(`eth0: ([\d,]+) packets, .* lost (.*)\.`)
	// Packets that a file's reader cannot decode either are no loss of the sensor's.
	noDrop = regexp.MustCompile(`^(0|[\d,]+ \(undecoded [\d,]+\))$`)
)

// replayToSensor gives the rate for each second of the judge's CPU, over 1 Gbit/s.
// It fails if a packet is dropped, or tcpreplay does not reach its rate.
func (l *lab) replayToSensor(mbits int, throughServer bool) (figure, error) {
	rig, err := l.newSensorRig()
	defer rig.close()
	if err != nil {
		return figure{}, err
	}
	rules := []string{"--rules", l.path("rules", "et-open"), "--vars", l.path("rules", "vars.conf")}
	var server *daemon
	if throughServer {
		server, err = rig.start("msg=serving ", append([]string{"serve", "--store", "memory", "--ceiling", "64", "--eve-log", rig.path("all.json")}, rules...))
		if err != nil {
			return figure{}, err
		}
		rules = []string{"--server", "127.0.0.1:7700", "--ruleset", "default"}
	}
	sensor, err := rig.start("Capturing on", append([]string{"sense", "--interface", "eth0", "--eve-log", rig.path("eve.json")}, rules...))
	if err != nil {
		return figure{}, err
	}
	// tcpreplay shares the cores, so it reads the file beforehand, and sleeps where it would spin.
	// It has the first claim on them, since a busy sensor does not slow a real link.
	output, err := rig.command("nice", "-n", "-20", "tcpreplay", "--intf1", "feed", "--preload-pcap", "--no-flow-stats", "--timer=nano", "--mbps", strconv.Itoa(mbits), rig.path("long.pcap")).CombinedOutput()
	sent := replayed.FindStringSubmatch(string(output))
	if err != nil || sent == nil {
		return figure{}, errors.Join(err, fmt.Errorf("tcpreplay: %s", output))
	}
	stopping := time.Now()
	sensorCPU, log, err := sensor.stop()
	if err != nil {
		return figure{}, err
	}
	drain := time.Since(stopping)
	size, _ := strconv.ParseFloat(sent[2], 64)
	seconds, _ := strconv.ParseFloat(sent[3], 64)
	rate := func(took time.Duration) float64 { return size * 8 / 1e6 / took.Seconds() }
	f := figure{
		ratio:  rate(sensorCPU) / gigabit,
		ours:   formatNumber(rate(sensorCPU)) + " Mbit/s for a core",
		theirs: fmt.Sprintf("tcpreplay at %s Mbit/s for %s s", formatNumber(size*8/1e6/seconds), formatNumber(seconds)),
	}
	if throughServer {
		serverCPU, _, err := server.stop()
		if err != nil {
			return figure{}, err
		}
		f.ratio = rate(serverCPU) / gigabit
		f.ours = fmt.Sprintf("%s Mbit/s for a core of the server, and %s for one of the sensor", formatNumber(rate(serverCPU)), formatNumber(rate(sensorCPU)))
	}
	counts := captured.FindStringSubmatch(log)
	if counts == nil || strings.ReplaceAll(counts[1], ",", "") != sent[1] || !noDrop.MatchString(counts[2]) {
		return figure{}, fmt.Errorf("%s, against %s; but of %s packets, not all were judged: %s", f.ours, f.theirs, sent[1], strings.TrimSpace(log))
	}
	if size*8/1e6/seconds < leastShare*float64(mbits) {
		return figure{}, fmt.Errorf("%s, with no drop; but %s is short of %d Mbit/s, so the machine is too busy", f.ours, f.theirs, mbits)
	}
	f.ours += fmt.Sprintf("; no drop, and done %s after the last packet", formatDuration(drain))
	return f, nil
}

// sensorRig is a network namespace in which "feed" leads to "eth0", and a folder
// with the binary and the long capture.
type sensorRig struct {
	namespace, folder string
	daemons           []*daemon
}

func (l *lab) newSensorRig() (*sensorRig, error) {
	rig := &sensorRig{}
	if os.Geteuid() != 0 {
		return rig, errors.New("making a network namespace needs root")
	}
	var err error
	if rig.folder, err = os.MkdirTemp("", "bench"); err != nil {
		return rig, err
	}
	rig.namespace = "matchbound-" + filepath.Base(rig.folder)
	turns := replayTurns
	if l.quick {
		turns = quickReplayTurns
	}
	for _, step := range []*exec.Cmd{
		exec.Command("ip", "netns", "add", rig.namespace),
		// With IPv6, the kernel would send packets of its own.
		rig.command("sh", "-ec", `f=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $f ] || echo 1 >$f
			ip link add name feed mtu 65535 type veth peer name eth0 mtu 65535
			for name in lo feed eth0; do ip link set $name up; done`),
		exec.Command("go", "build", "-C", "..", "-o", rig.path("matchbound"), "./cmd/matchbound"),
		exec.Command(l.path("tools", "repeat-captures"), rig.path("long.pcap"), strconv.Itoa(turns)),
		exec.Command("sync", rig.path("long.pcap")),
	} {
		if output, err := step.CombinedOutput(); err != nil {
			return rig, fmt.Errorf("%s: %w: %s", step, err, output)
		}
	}
	return rig, nil
}

func (r *sensorRig) path(name string) string { return filepath.Join(r.folder, name) }

func (r *sensorRig) command(args ...string) *exec.Cmd {
	return exec.Command("ip", append([]string{"netns", "exec", r.namespace}, args...)...)
}

func (r *sensorRig) close() {
	for _, d := range r.daemons {
		_ = d.cmd.Process.Kill()
		_ = d.cmd.Wait()
	}
	if r.folder != "" {
		_ = exec.Command("ip", "netns", "delete", r.namespace).Run()
		_ = os.RemoveAll(r.folder)
	}
}

// daemon is a run of the binary.
type daemon struct {
	cmd *exec.Cmd
	log *bufio.Scanner
	// startup is the CPU time that it took to get ready.
	startup time.Duration
}

// start returns once the binary has logged that it is ready, and has settled.
func (r *sensorRig) start(ready string, args []string) (*daemon, error) {
	d := &daemon{cmd: r.command(append([]string{r.path("matchbound")}, args...)...)}
	log, err := d.cmd.StderrPipe()
	if err == nil {
		err = d.cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	r.daemons, d.log = append(r.daemons, d), bufio.NewScanner(log)
	var last string
	for d.log.Scan() {
		if last = d.log.Text(); strings.Contains(last, ready) {
			time.Sleep(settlingTime)
			d.startup, err = cpuTimeOf(d.cmd.Process.Pid)
			return d, err
		}
	}
	return nil, fmt.Errorf("%s did not start: %s", args[0], last)
}

// stop returns the CPU time and the log since the daemon was ready.
func (d *daemon) stop() (cpu time.Duration, log string, err error) {
	if err := d.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		return 0, "", err
	}
	for d.log.Scan() {
		log += d.log.Text() + "\n"
	}
	if err := d.cmd.Wait(); err != nil {
		return 0, "", fmt.Errorf("%w: %s", err, log)
	}
	return d.cmd.ProcessState.UserTime() + d.cmd.ProcessState.SystemTime() - d.startup, log, nil
}

func cpuTimeOf(pid int) (time.Duration, error) {
	const userField, systemField, tick = 13, 14, 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0, err
	}
	fields := strings.Fields(string(stat))
	var user, system int64
	_, err = fmt.Sscan(fields[userField]+" "+fields[systemField], &user, &system)
	return time.Duration(user+system) * tick, err
}
