import {runExample} from '../helpers/run-example.js';
import {test} from './harness.js';

test('in the services example, the CRM catches up on what succeeded while it was down', async t => {
	const [before, whileDown, after] = (await runExample(t, 'services')).split(
		/The CRM is down|3 events wait for the CRM/,
	);
	const plans = text => text.match(/(?<=^crm: ).* plan$/gm) ?? [];
	t.deepEqual(plans(before), ['Ada is on the free plan']);
	t.deepEqual(plans(whileDown), []);
	t.regex(whileDown, /user:signup of root failed/);
	t.deepEqual(
		plans(after).toSorted((a, b) => a[0].localeCompare(b[0])),
		['Ada is on the team plan', 'Bo is on the free plan', 'Bo is on the team plan'],
	);
	t.regex(after, /The CRM has caught up/);
});
