import {type Names, statement} from '../sql/database.js';
import type {Schema} from '../sql/schema.js';
import {migrations} from './migrations.js';

const prefixed = (name: string): string => `chainbus_${name}`;

export const names: Names = {kind: 'sqlite', table: prefixed, index: prefixed, now: 'chainbus_now()'};

export const schema: Schema = {
	names,
	description: "chainbus's schema",
	migrations,
	findVersions: statement(`select 1 from sqlite_master where type = 'table' and name = $1`, prefixed('version')),
};
