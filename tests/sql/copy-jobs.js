/**
Copies a job with its record and its fields, under ids as evenly spread as real ones. The copies keep the original's
record, so they cannot be run or looked up.

@param query Runs a statement, in which `%jobs` names a table.
*/
export async function copyJob(store, query, original, count) {
	const digits = '-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz';
	const random = store === 'sqlite' ? '(random() & 63)' : 'floor(random() * 64)::integer';
	const digit = `substr('${digits}', 1 + ${random}, 1)`;
	const padding = 'x'.repeat(30);
	const changes = {
		job_id: `'cb-' || ${Array.from({length: 5}, () => digit).join(' || ')} || '${padding}' || n || '.${original.id}'`,
	};
	const columns = Object.keys(original).filter(name => name !== 'id');
	const [{last}] = await query('select max(id) as last from %jobs');
	await query(`with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < ${count})
		insert into %jobs (${columns}) select ${columns.map(name => changes[name] ?? name)}
		from %jobs cross join numbers where id = ${original.id}`);
	for (const [table, names] of Object.entries({job_records: 'record', job_fields: 'name, value'})) {
		await query(`insert into %${table} (job, ${names})
			select id, ${names} from %jobs cross join %${table} where id > ${last} and job = ${original.id}`);
	}
}
