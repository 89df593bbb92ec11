import {type Command, refuseOperands} from '../command.js';

export const migrate: Command = {
	forms: [['migrate', 'Create or migrate the tables of PostgreSQL or SQLite']],
	options: ['print'],
	examples: [
		'chainbus migrate --connection shop.db',
		'chainbus migrate --print --connection postgres://db/shop > chainbus.sql',
	],
	async run(invocation, operands) {
		const {options, output} = invocation;
		refuseOperands(operands);
		const {name, tables} = await invocation.store();
		if (tables === undefined) {
			output.note(`${name} has no tables, so there is nothing to migrate.`);
			if (options.json) {
				output.json(options.print ? {sql: ''} : {migrated: false});
			}
		} else if (!options.print) {
			await tables.migrate();
			invocation.report({migrated: true}, `The tables in ${name} are up to date.`);
		} else if (options.json) {
			output.json({sql: tables.sql()});
		} else {
			output.lines(tables.sql().replaceAll('\t', '  ').trimEnd().split('\n'));
		}
	},
};
