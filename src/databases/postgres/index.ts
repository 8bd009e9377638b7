import type { Driver } from '../driver.ts';
import { driverFrom } from '../driver.ts';
import { activity } from './activity.ts';
import { admin } from './admin.ts';
import { bulk } from './bulk.ts';
import { catalog } from './catalog/index.ts';
import { ddl } from './ddl/index.ts';
import { dump } from './dump.ts';
import { forecaster } from './forecast.ts';
import { framing } from './framing.ts';
import { hazards } from './hazards/index.ts';
import { keys } from './keys.ts';
import { connector } from './launch.ts';
import { locking } from './lock.ts';
import { lookups } from './lookups.ts';
import { blindSpots } from './privileges.ts';
import { receipts } from './receipts.ts';
import { rows } from './rows.ts';
import { scratch } from './scratch.ts';
import { sessions } from './session.ts';
import { shell } from './shell.ts';
import { syntax } from './syntax.ts';
import { transactions } from './transactions.ts';
import { urls } from './url.ts';
import { values } from './values.ts';

export const postgres: Driver = driverFrom(
  { syntax, urls, connector, framing, sessions, transactions, locking, receipts, lookups },
  {
    verifier: { bulk, blindSpots },
    keys,
    activity,
    forecaster,
    admin,
    catalog,
    scratch,
    hazards,
    ddl,
    rows,
    dump,
    values,
    shell,
  },
);
