// For a command that stays and waits: databases are made before they are needed, and removed when nobody waits.
import type { SharedDatabase } from '../../core/client/shared-database.ts';
import type { Place, ScratchHost } from './host.ts';

/** A scratch database with its connections. */
export interface Opened {
  host: ScratchHost;
  place: Place;
  database: SharedDatabase;
}

interface Wish {
  count: number;
  host: ScratchHost;
  make(): Promise<Opened>;
}

/** Saves may come too quickly to leave a pause. */
const MOST_WAITING = 8;

export async function dispose({ place, database }: Opened): Promise<void> {
  await database.close();
  await place.remove();
}

export class Spares {
  private readonly ready = new Map<string, Opened[]>();
  private readonly wanted = new Map<string, Wish>();
  private readonly used: Opened[] = [];

  /** Notes that the next round may well want the same. */
  async take(key: string, wish: Wish): Promise<Opened | undefined> {
    this.wanted.set(key, wish);
    for (let spare = this.ready.get(key)?.pop(); spare; spare = this.ready.get(key)?.pop()) {
      const { database } = spare;
      if (await database.connections.stillAnswers(await database.session())) return spare;
      this.used.push(spare);
    }
    return undefined;
  }

  giveBack(opened: Opened): void {
    this.used.push(opened);
  }

  /** It stops between two databases if there is work again. */
  async refill(isIdle: () => boolean): Promise<void> {
    const hosts = new Set<ScratchHost>();
    for (const [key, spares] of this.ready) if (!this.wanted.has(key)) this.used.push(...spares.splice(0));
    for (const [key, { count, host, make }] of this.wanted) {
      hosts.add(host);
      const spares = this.ready.get(key) ?? [];
      this.ready.set(key, spares);
      while (spares.length < count && isIdle()) {
        // The round that needs it will say what is wrong.
        const spare = await make().catch(() => undefined);
        if (!spare) break;
        spares.push(spare);
      }
    }
    this.wanted.clear();
    for (const [key, spares] of this.ready) if (spares.length === 0) this.ready.delete(key);
    while (this.used.length > (isIdle() ? 0 : MOST_WAITING)) {
      const opened = this.used.shift() as Opened;
      await dispose(opened);
      hosts.add(opened.host);
    }
    // Their connections are to the target, and would keep it from being dropped.
    for (const host of hosts) await host.close();
  }

  async close(): Promise<void> {
    this.wanted.clear();
    await this.refill(() => true);
  }
}
