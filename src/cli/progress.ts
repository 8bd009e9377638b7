import type { Event } from '../core/engine/options.ts';
import type { Terminal } from './terminal.ts';

/** Without a terminal, a migration is mentioned once it has run this long, so that a log shows where a run is. */
const SLOW_MS = 10_000;

/** Says what a run is waiting for. */
export class Progress {
  private total = 0;
  private finished = 0;
  private readonly running = new Map<string, { since: number; action: string; mentioned?: boolean; rows?: string }>();
  private readonly timer = setInterval(() => this.show(), 250).unref();

  constructor(private readonly terminal: Terminal) {}

  update(event: Event): void {
    if (event.type === 'planned') this.total = event.plan.length;
    if (event.type === 'started') this.running.set(event.name, { since: Date.now(), action: event.action });
    const step = event.type === 'range' && this.running.get(event.name);
    if (step) step.rows = describeRange(event);
    if (event.type !== 'done' && event.type !== 'skipped') return;
    this.finished++;
    this.running.delete(event.name);
    this.terminal.showProgress('');
  }

  stop(): void {
    clearInterval(this.timer);
    this.terminal.showProgress('');
  }

  private show(): void {
    const parts: string[] = [];
    for (const [name, step] of this.running) {
      const elapsed = Date.now() - step.since;
      parts.push(`${step.action}ing ${name} (${Math.round(elapsed / 1000)} s${step.rows ?? ''})`);
      if (elapsed < SLOW_MS || step.mentioned || process.stderr.isTTY) continue;
      step.mentioned = true;
      this.terminal.note(`still ${parts.at(-1)}`);
    }
    if (parts.length > 0)
      this.terminal.showProgress(`[${Math.min(this.finished + 1, this.total)}/${this.total}] ${parts.join(', ')}`);
  }
}

function describeRange({ rows, total, secondsLeft = 0 }: Extract<Event, { type: 'range' }>): string {
  if (!total) return `, ${rows} rows`;
  const left = secondsLeft < 100 ? `${Math.ceil(secondsLeft)} s` : `${Math.round(secondsLeft / 60)} min`;
  return `, ${rows} of about ${total} rows, ${left} left`;
}
