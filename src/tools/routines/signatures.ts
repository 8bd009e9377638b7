// The types of a call. Without the file that `types` writes, any name and any values will do.
import type { Options } from '../../core/engine/options.ts';

export type Value = string | number | bigint | boolean | Uint8Array | null | undefined;
export type Values = Record<string, Value | readonly Value[]>;

declare global {
  /** That file fills it in: for each routine, its `values` and its `row`. */
  interface GomisqlRoutines {}
}

type Known = keyof GomisqlRoutines;
type FieldOf<Name extends Known, Key extends string> =
  GomisqlRoutines[Name] extends Record<Key, infer Type> ? Type : never;

/** The values may be left out if none is required. */
type Arguments<Given, Rest extends unknown[]> =
  Record<string, never> extends Given ? [values?: Given, ...rest: Rest] : [values: Given, ...rest: Rest];

type Untyped<Rest extends unknown[]> = <Row = Record<string, unknown>>(
  name: string,
  values?: Values,
  ...rest: Rest
) => Promise<Row[]>;

interface Typed<Rest extends unknown[]> {
  /** A call that names a type for its rows is believed. */
  <Row = never>(
    name: [Row] extends [never] ? never : string,
    values?: Values,
    ...rest: Rest
  ): Promise<[Row][Row extends unknown ? 0 : never][]>;
  <Name extends Known>(name: Name, ...rest: Arguments<FieldOf<Name, 'values'>, Rest>): Promise<FieldOf<Name, 'row'>[]>;
}

export type Runner<Rest extends unknown[] = [options?: Options]> = [Known] extends [never]
  ? Untyped<Rest>
  : Typed<Rest>;
