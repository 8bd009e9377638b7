export { type CheckOptions, type CheckResult, check } from './authoring/check/check.ts';
export type { Finding } from './authoring/check/finding.ts';
export { create } from './authoring/create.ts';
export { dev } from './authoring/dev/dev.ts';
export type { DevOptions, DevResult } from './authoring/dev/options.ts';
export { clearKept, type ResetOptions, type ResetResult, resetDatabase } from './authoring/dev/reset.ts';
export { type Difference, diff } from './authoring/diff.ts';
export type { Draft } from './authoring/generate/drafts.ts';
export { type Generated, type GenerateOptions, generate } from './authoring/generate/generate.ts';
export { type PullOptions, pull } from './authoring/generate/pull.ts';
export type { Decision, Question } from './authoring/generate/renames.ts';
export { type SchemaOptions, schema } from './authoring/schema.ts';
export { type SquashOptions, type SquashResult, squash } from './authoring/squash/squash.ts';
export type { Suggestion } from './authoring/suggest/derive.ts';
export { suggest, suggestAll } from './authoring/suggest/suggest.ts';
export type { Bystander } from './client/activity.ts';
export { type Config, type ConfigOptions, loadConfig } from './config/load.ts';
export { createDatabase, dropDatabase, waitForDatabase } from './engine/databases.ts';
export { type DeployOptions, deploy } from './engine/deploy.ts';
export { type FleetOptions, onEach, type TargetOutcome } from './engine/fleet.ts';
export { list, type VerifyResult, verify } from './engine/list.ts';
export { mark, unmark } from './engine/mark.ts';
export type {
  Action,
  Event,
  MigrationStatus,
  Options,
  RunOptions,
  RunResult,
  Standing,
  Step,
} from './engine/options.ts';
export { type RevertOptions, redo, revert } from './engine/revert.ts';
export { type ErrorKind, GomisqlError, type Problem } from './errors.ts';
export { type ImportOptions, type ImportResult, importHistory } from './import/import.ts';
export type { State } from './plan/state-table.ts';
export type { Forecast } from './preflight/findings.ts';
export { type PreflightResult, preflight } from './preflight/preflight.ts';
export { listRoutines, type RoutineSummary } from './routines/folder.ts';
export { type RoutinesOptions, routines } from './routines/generate.ts';
export type { RelationOptions } from './routines/relations.ts';
export { run } from './routines/run.ts';
export type { Value } from './routines/signatures.ts';
export { type Transaction, transaction } from './routines/transaction.ts';
export { types } from './routines/types.ts';
