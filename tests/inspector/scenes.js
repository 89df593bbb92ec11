// What a developer does on the page. scripts/check-inspector.js plays each in Chromium, with a bus of its own.
import assert from 'node:assert/strict';
import {fakeQueue} from './fake-queue.js';

const markup = '<img src=x onerror="document.title=1"><script>document.title=1</script><b>bold</b>';

const sees = (page, selector, text) => page.locator(selector).filter({hasText: text}).first().waitFor();
const row = (page, text) => page.locator('#rows [role=option]').filter({hasText: text}).first();
const hasRows = (page, count) =>
	page.waitForFunction(expected => document.querySelectorAll('#rows [role=option]').length === expected, count);

/** Places an order that goes through, and then one that is declined. */
async function placeOrders(bus) {
	bus.on('order', (data, event, next) => next(), {id: 'authorize'});
	bus.listen('audit', () => {});
	bus.work('order', [
		{name: 'reserve', func() {}, undo() {}},
		{
			name: 'charge',
			retry: 1,
			func: function chargeCard({card}) {
				if (card === 'empty') {
					throw new Error('declined');
				}
			},
		},
	]);
	await bus.emitAsync('audit');
	return [await bus.emitSettled('order', {card: 'secret number'}), await bus.emitSettled('order', {card: 'empty'})];
}

const job = (id, status, rest) => ({event: 'order', id, status, submittedAt: new Date(), ...rest});

export const scenes = {
	'an empty page says what to do, fills as things happen, and says when the application has gone': {
		async play({page, bus, inspector}) {
			await sees(page, '#events', 'Register a handler');
			await sees(page, '.master', 'Emit an event');
			await placeOrders(bus);
			await hasRows(page, 3);
			await sees(page, '#event-list', '1 failed');
			await inspector.close();
			await sees(page, '[role=alert]', 'does not answer');
			await hasRows(page, 3);
		},
	},
	'one click leads from a failed run to its attempt and stack, and payloads stay hidden': {
		async play({page, bus}) {
			await placeOrders(bus);
			await row(page, 'declined').click();
			await sees(page, '#waterfall [aria-selected=true]', /charge.*attempt 2/);
			await sees(page, '#span .error', /Error: declined.*chargeCard/);
			await sees(page, '#waterfall', /reserve.*undo/);
			await page.locator('#rows [role=option]').nth(1).click();
			await sees(page, '.heading', 'completed');
			await sees(page, '#span', 'Payloads are hidden');
			assert.doesNotMatch(await page.content(), /secret number/);
		},
	},
	'a plan shows its waits and subscribers': {
		async play({page, bus, chainbus: {receive, sleep}}) {
			bus.work('order', [receive('payment', {timeout: 60_000}), sleep('rest', 86_400_000)]);
			bus.subscribe('order', {name: 'pack', func() {}});
			await sees(page, '#plan .waits', /payment.*waits for a message.*timeout 1 min/);
			await sees(page, '#plan .waits', /rest.*sleeps 1 d/);
			await sees(page, '#plan .stage-subscribers', 'pack');
		},
	},
	'runs are filtered by event, status and id': {
		async play({page, bus}) {
			const [{run}] = await placeOrders(bus);
			await page.locator('#event-list').getByText('order').click();
			await hasRows(page, 2);
			await page.getByLabel('Status').selectOption('failed');
			await hasRows(page, 1);
			await page.getByRole('searchbox').fill(run.id);
			await page.getByRole('button', {name: 'Clear the filters'}).click();
			await hasRows(page, 3);
			await page.getByRole('searchbox').fill(run.id);
			await hasRows(page, 1);
		},
	},
	'it works by keyboard alone': {
		async play({page, bus}) {
			const press = async (...keys) => {
				for (const key of keys) {
					await page.keyboard.press(key);
				}
			};

			await placeOrders(bus);
			await hasRows(page, 3);
			await sees(page, '#event-list', 'audit');
			await press('Tab', 'ArrowDown');
			await sees(page, '#plan h2', 'audit');
			await hasRows(page, 1);
			await press('Escape');
			await hasRows(page, 3);
			await press('f');
			await hasRows(page, 1);
			await press('r', 'ArrowDown');
			await sees(page, '#span h3', 'attempt 2');
			await press('w', 'ArrowUp');
			await sees(page, '#span h3', 'attempt 1');
			await press('/', 'f', 'p');
			assert.equal(await page.getByRole('searchbox').inputValue(), 'fp');
			await press('Escape');
			await hasRows(page, 3);

			await press('p');
			await sees(page, '.foot', 'Paused');
			await bus.emitAsync('audit');
			await sees(page, '.foot', '4 runs');
			await hasRows(page, 3);
			await press('p');
			await hasRows(page, 4);
		},
	},
	'markup in a name, an id, an error or a payload stays text': {
		options: () => ({
			showData: true,
			executor: fakeQueue([job(markup, 'failed', {event: markup, step: markup, error: new Error(markup)})]),
		}),
		async play({page, bus}) {
			const isText = async (...selectors) => {
				for (const selector of selectors) {
					await sees(page, selector, markup);
				}

				assert.equal(await page.locator('#page').locator('img, script, b').count(), 0);
				assert.equal(await page.title(), 'chainbus inspector');
			};

			bus.on(markup, () => Promise.reject(new Error(markup)), {id: markup});
			bus.work('other', {name: 'step', func() {}});
			await bus.emitSettled('other', 0, {id: markup});
			await bus.emitSettled(markup, markup);
			await row(page, markup).click();
			await isText(
				'#event-list',
				'#plan .box',
				'#rows .name',
				'#rows .note.failed',
				'#rows .id',
				'#waterfall',
				'#span .error',
				'#span .payload pre',
			);
			await page.getByRole('button', {name: 'Jobs'}).click();
			await row(page, markup).click();
			await isText('#rows .id', '.facts', '#progress h3', '#progress .error');
		},
	},
	'a job is retried with a click, and cancelled after a question': {
		options: () => ({
			executor: fakeQueue([
				job('A1', 'failed', {step: 'charge', error: new Error('declined')}),
				job('A2', 'delayed', {waitsFor: [{kind: 'receive', step: 'payment'}]}),
			]),
		}),
		async play({page, executor}) {
			await page.getByRole('button', {name: 'Jobs'}).click();
			await row(page, 'A1').click();
			await sees(page, '#progress', /charge.*declined/);
			await page.getByRole('button', {name: 'Retry'}).click();
			await sees(page, '.heading', /waiting.*Queued again/);
			await row(page, 'Waits for the message “payment”').click();
			await sees(page, '.facts', 'A2');
			await page.getByRole('button', {name: 'Cancel job'}).click();
			assert.equal(executor.actions.length, 1);
			await page.getByRole('button', {name: 'Yes, cancel'}).click();
			await sees(page, '[role=status]', 'Cancelled');
			assert.deepEqual(executor.actions, [
				['retry', 'order', 'A1'],
				['cancel', 'order', 'A2'],
			]);

			executor.retry = executor.jobs = () => Promise.reject(new Error('Redis is away'));
			await page.getByRole('button', {name: 'Retry'}).click();
			await sees(page, '[role=status]', /Could not retry it.*Redis is away/);
			await sees(page, '[role=alert]', /cannot be read.*Redis is away/);
		},
	},
	'it says when it skips runs, and draws only so many': {
		async play({page, bus}) {
			bus.listen('tick', () => {});
			for (let count = 0; count < 10_000; count++) {
				bus.emit('tick');
			}

			await sees(page, '#skipped', /Skipped [\d,]+ of 10,000 runs/);
			await hasRows(page, 100);
		},
	},
	'its text has a contrast of 4.5 in light and in dark': {
		async play({page}) {
			const backgrounds = [];
			for (const colorScheme of ['light', 'dark']) {
				await page.emulateMedia({colorScheme});
				const luminances = await page.evaluate(
					names =>
						Object.fromEntries(
							names.map(name => {
								document.body.style.color = `var(--${name})`;
								const [red, green, blue] = getComputedStyle(document.body)
									.color.match(/\d+/g)
									.map(value => (value <= 10 ? value / 3294.6 : ((value / 255 + 0.055) / 1.055) ** 2.4));
								return [name, 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05];
							}),
						),
					['page', 'panel', 'chosen', 'text', 'quiet', 'accent', 'good', 'bad', 'warn'],
				);
				const {page: background, panel, chosen, ...texts} = luminances;
				for (const [name, text] of Object.entries(texts)) {
					assert.ok(
						[background, panel, chosen].every(behind => Math.max(text / behind, behind / text) >= 4.5),
						`${name} is too faint in ${colorScheme}`,
					);
				}

				backgrounds.push(background);
			}

			assert.ok(backgrounds[0] > 10 * backgrounds[1]);
		},
	},
};
