import type { ToolParts } from '../driver.ts';
import { admin } from './admin.ts';
import { catalog } from './catalog/index.ts';
import { ddl } from './ddl/index.ts';
import { dump } from './dump.ts';
import { hazards } from './hazards/index.ts';
import { rows } from './rows.ts';
import { scratch } from './scratch.ts';
import { shell } from './shell.ts';
import { values } from './values.ts';

export const parts: ToolParts = { admin, catalog, ddl, dump, hazards, rows, scratch, shell, values };
