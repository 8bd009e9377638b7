export { create } from './engine/create.ts';
export { type DeployOptions, deploy } from './engine/deploy.ts';
export { list, type VerifyResult, verify } from './engine/list.ts';
export type { Action, Event, MigrationStatus, Options, RunOptions, RunResult, Step } from './engine/options.ts';
export { type RevertOptions, redo, revert } from './engine/revert.ts';
export { type ErrorKind, GomisqlError, type Problem } from './errors.ts';
export type { State } from './plan/states.ts';
