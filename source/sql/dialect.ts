import type {Names, Parameter, Program, Row} from './database.js';
import type {jobTableNames} from './jobs/tables.js';

export type ColumnType = 'text' | 'bigint' | 'double precision' | 'boolean';

/** Rows that a statement is given, as one parameter of JSON text. What an item leaves out is null. */
export type List = {readonly columns: Readonly<Record<string, ColumnType>>; readonly items: readonly object[]};

export const list = <Column extends string>(
	columns: Readonly<Record<Column, ColumnType>>,
	items: ReadonlyArray<{readonly [Name in NoInfer<Column>]?: Parameter | undefined}>,
): List => ({columns, items});

/** A list with the one column `job`. */
export const listOfJobs = (ids: readonly number[]): List =>
	list(
		{job: 'bigint'},
		ids.map(job => ({job})),
	);

/**
Lists and statements, each under the heading that it would have in a `with` clause, such as `held(job, token)`. A
statement can read those before it by their names. It must not count on seeing what they have changed in a table, nor
on not seeing it.
*/
export type Parts = Readonly<Record<string, List | string>>;

/**
| Lock | Keeps others from |
|---|---|
| `key share` | taking the job from its worker, ending it and cancelling it |
| `no key update` | any change |
| `update` | any change, and any checkpoint |
*/
export type Lock = 'key share' | 'no key update' | 'update';

/** The names of the job tables, and what the two databases say differently. */
export type Dialect = Names
	& ReturnType<typeof jobTableNames> & {
		/** The function that gives the larger of two numbers. */
		readonly greatest: string;
		/** The aggregate that makes a JSON object of names and values. */
		readonly objectOf: string;
		/** A statement that gives a `place` after the `id` of every job so far, and before that of every later one. */
		readonly nextPlace: string;
		/** Ends a `select`, and locks the rows that it gives of the table with this alias. SQLite has one writer anyway. */
		lock(lock: Lock, alias: string, ifLocked?: 'skip locked'): string;
		/**
		Runs the parts and then `last`, all or nothing, and gives the rows of `last`. On PostgreSQL they are one statement,
		so they need no transaction, and no lock waits for this process.
		*/
		together<Shape = Row>(parts: Parts, last: string, ...values: Parameter[]): Program<Shape[]>;
	};

/**
The condition that there is no such row. Unlike `not exists` it is never planned as a join, which could read all the
sleeping jobs for the sake of a few.

@param source What follows `from`.
*/
export const noRowIn = (source: string): string => `(select 1 from ${source} limit 1) is null`;
