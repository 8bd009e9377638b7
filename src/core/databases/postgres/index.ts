import type { Driver } from '../driver.ts';
import { activity } from './activity.ts';
import { bulk } from './bulk.ts';
import { framing } from './framing.ts';
import { keys } from './keys.ts';
import { connector } from './launch.ts';
import { locking } from './lock.ts';
import { lookups } from './lookups.ts';
import { blindSpots } from './privileges.ts';
import { receipts } from './receipts.ts';
import { sessions } from './session.ts';
import { syntax } from './syntax.ts';
import { transactions } from './transactions.ts';
import { urls } from './url.ts';

export const driver: Driver = {
  syntax,
  urls,
  connector,
  framing,
  sessions,
  transactions,
  locking,
  receipts,
  lookups,
  keys,
  verifier: { bulk, blindSpots },
  activity,
  hasSearchPath: true,
};
