import {DBOS} from '@dbos-inc/dbos-sdk';
import pg from 'pg';

let workflow;

/** A workflow that is called directly runs in the caller's process, which is quicker than through one of its queues. */
export async function startWorker({connection, steps, connections}, step) {
	workflow = DBOS.registerWorkflow(
		async data => {
			for (let index = 0; index < steps; index++) {
				data = await DBOS.runStep(() => step(data), {name: `step ${index}`});
			}

			return data;
		},
		{name: 'job'},
	);
	DBOS.setConfig({
		name: 'bench',
		systemDatabaseUrl: connection,
		systemDatabasePoolSize: 2 * connections,
		runAdminServer: false,
		enableOTLP: false,
		tracingEnabled: false,
		logLevel: 'error',
	});
	await DBOS.launch();
	return {close: () => DBOS.shutdown()};
}

export async function startSubmitter({connection}) {
	const observer = new pg.Pool({connectionString: connection, max: 1});
	const finished = `select count(*)::int from dbos.workflow_status where status = 'SUCCESS'`;
	return {
		call: data => workflow(data),
		countFinished: async () => (await observer.query(finished)).rows[0].count,
		close: () => observer.end(),
	};
}
