import {fork} from 'node:child_process';
import {once} from 'node:events';
import {launchChromium} from '../../scripts/chromium.js';
import {median, printTable, verdict} from '../harness.js';

const rows = [
	['no inspector, 1% fail', {failEvery: 100}],
	['inspector, 1% fail', {options: {}, failEvery: 100}],
	['inspector with showData, 1% fail', {options: {showData: true}, failEvery: 100}],
	['no inspector, all fail', {failEvery: 1}],
	['inspector with showData, all fail', {options: {showData: true}, failEvery: 1}],
];

/** Opens the page, and gives a function that says how it has fared since it was last asked. */
async function watch(browser, url) {
	const page = await browser.newPage({viewport: {width: 1360, height: 800}});
	const session = await page.context().newCDPSession(page);
	await page.goto(url);
	await page.getByText('No runs yet').waitFor();
	await page.evaluate(() => {
		globalThis.gaps = [];
		let last = performance.now();
		requestAnimationFrame(function frame() {
			globalThis.gaps.push(performance.now() - last);
			last = performance.now();
			requestAnimationFrame(frame);
		});
	});

	return async () => {
		const longest = await page.evaluate(() => Math.max(...globalThis.gaps.splice(0)));
		await session.send('HeapProfiler.collectGarbage');
		const {usedSize} = await session.send('Runtime.getHeapUsage');
		return {longest, heap: usedSize, notice: await page.locator('#skipped').textContent()};
	};
}

async function measure(settings) {
	const child = fork(new URL('application.js', import.meta.url), [JSON.stringify(settings)], {
		execArgv: ['--expose-gc'],
	});
	const exited = once(child, 'exit').then(([code]) =>
		Promise.reject(new Error(`The application ended with code ${code}`)),
	);
	const message = async () => (await Promise.race([once(child, 'message'), exited]))[0];
	let browser;
	try {
		const {url} = await message();
		browser = url && (await launchChromium());
		const look = url && (await watch(browser, url));
		child.send('start');
		await message();
		const first = await look?.();
		child.send('go on');
		const {warm, rounds} = await message();
		return {warm, rounds, first, last: await look?.()};
	} finally {
		child.kill();
		await browser?.close();
	}
}

const megabytes = bytes => (bytes / 1e6).toFixed(1);

export default async function inspector() {
	const [application, page] = [[], []];
	for (const [title, settings] of rows) {
		const {warm, rounds, first, last} = await measure(settings);
		const all = name => rounds.map(round => round[name]);
		const [rate, longest, growth] = [
			Math.min(...all('rate')),
			Math.max(...all('longest')),
			all('heap').map(heap => heap - warm.heap),
		];
		application.push({
			Case: title,
			'Runs a second': Math.round(rate),
			'CPU a run, µs': median(all('cpu')).toFixed(0),
			'Loop delay p99, ms': Math.max(...all('p99')).toFixed(1),
			'Longest, ms': longest.toFixed(0),
			'Heap, MB': megabytes(warm.heap),
			'Growth after each 5 s, MB': growth.map(megabytes).join(', '),
			'Aim: 9,900, 100 ms, 2 MB': verdict(rate >= 9900 && longest <= 100 && Math.max(...growth) <= 2e6),
		});

		if (last !== undefined) {
			page.push({
				Case: title,
				'Longest frame, ms': last.longest.toFixed(0),
				'Heap growth, MB': megabytes(last.heap - first.heap),
				'Aim: 100 ms, 2 MB': verdict(last.longest <= 100 && last.heap - first.heap <= 2e6),
				'It says': last.notice.split('.')[0],
			});
		}
	}

	printTable(
		'Inspector: an application at 10,000 runs a second for 20 s, each with a handler, a listener and two steps',
		application,
	);
	printTable('Inspector: its page in Chromium meanwhile', page);
}
