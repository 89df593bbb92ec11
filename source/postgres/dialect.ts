import {type Names, type Parameter, type Program, rows} from '../sql/database.js';
import type {Dialect, List, Parts} from '../sql/dialect.js';
import {jobTableNames} from '../sql/jobs/tables.js';

function selectFrom({columns}: List, parameter: number): string {
	const definitions = Object.entries(columns).map(([name, type]) => `${name} ${type}`);
	return `select * from json_to_recordset($${parameter}::text::json) as item(${definitions.join(', ')})`;
}

function together<Shape>(parts: Parts, last: string, ...given: Parameter[]): Program<Shape[]> {
	const values = [...given];
	const clauses = Object.entries(parts).map(([heading, part]) => {
		const text = typeof part === 'string' ? part : selectFrom(part, values.push(JSON.stringify(part.items)));
		return `${heading} as materialized (${text})`;
	});
	return rows<Shape>(`with ${clauses.join(',\n')}\n${last}`, ...values);
}

export function postgresDialect(names: Names): Dialect {
	const tables = jobTableNames(names);
	return {
		...names,
		...tables,
		greatest: 'greatest',
		objectOf: 'json_object_agg',
		nextPlace: `select nextval(pg_get_serial_sequence('${tables.jobs.replaceAll("'", "''")}', 'id')) as place`,
		lock: (lock, alias, ifLocked) => `for ${lock} of ${alias} ${ifLocked ?? ''}`,
		together,
	};
}
