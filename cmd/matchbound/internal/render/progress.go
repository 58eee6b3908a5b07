package render

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

// IsTerminal reports whether out is a terminal that a person reads.
func IsTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

const progressInterval = 200 * time.Millisecond

// Progress shows how many bytes were written to it, on a terminal's last line.
// It is safe for concurrent use.
type Progress struct {
	mutex       sync.Mutex
	terminal    io.Writer
	done, total int64
	start, last time.Time
	width       int // of the line on show
}

// NewProgress counts towards total, which is 0 if it is not known. With a nil
// terminal it shows nothing.
func NewProgress(terminal io.Writer, total int64) *Progress {
	now := time.Now()
	return &Progress{terminal: terminal, total: total, start: now, last: now}
}

func (p *Progress) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.done += int64(len(data))
	if now := time.Now(); p.terminal != nil && now.Sub(p.last) >= progressInterval {
		p.last = now
		line := "Scanning: " + Size(p.done)
		if p.done <= p.total && p.total > 0 {
			line += fmt.Sprintf(" of %s (%d%%)", Size(p.total), 100*p.done/p.total)
		}
		line += fmt.Sprintf(", %s/s", Size(int64(float64(p.done)/now.Sub(p.start).Seconds())))
		fmt.Fprintf(p.terminal, "\r%-*s", p.width, line)
		p.width = max(p.width, len(line))
	}
	return len(data), nil
}

// Above returns a writer to out that first takes the line off the screen.
func (p *Progress) Above(out io.Writer) io.Writer { return above{p, out} }

type above struct {
	progress *Progress
	out      io.Writer
}

func (a above) Write(data []byte) (int, error) {
	p := a.progress
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.width > 0 {
		fmt.Fprintf(p.terminal, "\r%*s\r", p.width, "")
		p.width = 0
	}
	return a.out.Write(data)
}
