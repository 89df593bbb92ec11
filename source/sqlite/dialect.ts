import {type Names, type Parameter, type Program, rows} from '../sql/database.js';
import type {Dialect, Parts} from '../sql/dialect.js';
import {jobTableNames} from '../sql/jobs/tables.js';

/** A list, or what an earlier statement gave, with each row as an array. */
type Known = {readonly name: string; readonly columns: readonly string[]; readonly json: string};

function run<Shape>(text: string, known: readonly Known[], given: readonly Parameter[]): Program<Shape[]> {
	const values = [...given];
	const clauses = known
		.filter(({name}) => text.includes(`from ${name}`) || text.includes(`join ${name}`))
		.map(({name, columns, json}) => {
			const cells = columns.map((column, index) => `value ->> ${index} as ${column}`);
			return `${name} as materialized (select ${cells.join(', ')} from json_each($${values.push(json)}))`;
		});
	return rows<Shape>(clauses.length === 0 ? text : `with ${clauses.join(', ')} ${text}`, ...values);
}

/** SQLite's `with` cannot change anything, so each part is a statement, whose rows go to the later ones as a list. */
function* together<Shape>(parts: Parts, last: string, ...values: Parameter[]): Program<Shape[]> {
	const known: Known[] = [];
	for (const [heading, part] of Object.entries(parts)) {
		if (typeof part === 'string') {
			const [name, ...columns] = heading.match(/\w+/g)!;
			const found = yield* run<object>(part, known, values);
			known.push({name, columns, json: JSON.stringify(found.map(row => Object.values(row) as unknown[]))});
		} else {
			const columns = Object.keys(part.columns);
			const items = part.items as ReadonlyArray<Record<string, unknown>>;
			known.push({name: heading, columns, json: JSON.stringify(items.map(item => columns.map(name => item[name])))});
		}
	}

	return yield* run<Shape>(last, known, values);
}

export function sqliteDialect(names: Names): Dialect {
	const tables = jobTableNames(names);
	return {
		...names,
		...tables,
		greatest: 'max',
		objectOf: 'json_group_object',
		nextPlace: `update sqlite_sequence set seq = seq + 1 where name = '${tables.jobs}' returning seq as place`,
		lock: () => '',
		together,
	};
}
