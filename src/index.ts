export type { OtherSession } from './core/client/activity.ts';
export { type Config, type ConfigOptions, loadConfig } from './core/config/load.ts';
export { create } from './core/engine/create.ts';
export { type DeployOptions, deploy } from './core/engine/deploy.ts';
export { type FleetOptions, onEach, type TargetOutcome } from './core/engine/fleet.ts';
export { list, type VerifyResult, verify } from './core/engine/list.ts';
export { mark, unmark } from './core/engine/mark.ts';
export type {
  Action,
  Event,
  MigrationStatus,
  Options,
  RunOptions,
  RunResult,
  Standing,
  Step,
} from './core/engine/options.ts';
export { type RevertOptions, redo, revert } from './core/engine/revert.ts';
export { type ErrorKind, GomisqlError, type Problem } from './core/errors.ts';
export type { State } from './core/plan/state-table.ts';
export { type CheckOptions, type CheckResult, check } from './tools/authoring/check/check.ts';
export type { Finding } from './tools/authoring/check/finding.ts';
export { dev } from './tools/authoring/dev/dev.ts';
export type { DevOptions, DevResult } from './tools/authoring/dev/options.ts';
export { clearKept, type ResetOptions, type ResetResult, resetDatabase } from './tools/authoring/dev/reset.ts';
export { type Difference, diff } from './tools/authoring/diff.ts';
export type { Draft } from './tools/authoring/generate/drafts.ts';
export { type Generated, type GenerateOptions, generate } from './tools/authoring/generate/generate.ts';
export { type PullOptions, pull } from './tools/authoring/generate/pull.ts';
export type { Decision, Question } from './tools/authoring/generate/renames.ts';
export { type SchemaOptions, schema } from './tools/authoring/schema.ts';
export { type SquashOptions, type SquashResult, squash } from './tools/authoring/squash/squash.ts';
export type { Suggestion } from './tools/authoring/suggest/derive.ts';
export { suggest, suggestAll } from './tools/authoring/suggest/suggest.ts';
export { createDatabase, dropDatabase, waitForDatabase } from './tools/databases/manage.ts';
export { type ImportOptions, type ImportResult, importHistory } from './tools/import/import.ts';
export type { Forecast } from './tools/preflight/findings.ts';
export { type PreflightResult, preflight } from './tools/preflight/preflight.ts';
export { listRoutines, type RoutineSummary } from './tools/routines/folder.ts';
export { type RoutinesOptions, routines } from './tools/routines/generate.ts';
export type { RelationOptions } from './tools/routines/relations.ts';
export { run } from './tools/routines/run.ts';
export type { Value } from './tools/routines/signatures.ts';
export { type Transaction, transaction } from './tools/routines/transaction.ts';
export { types } from './tools/routines/types.ts';
