import {readFileSync} from 'node:fs';
import test from 'ava';
import {createShop} from '../../examples/webhook/shop.js';
import {runExample} from '../helpers/run-example.js';

test('the webhook example accepts, stops, recovers, fails and refuses orders', async t => {
	t.is(
		(await runExample(t, 'webhook')).replaceAll(/took \d+ ms/g, 'took some ms').replace(/(quantity): .*/, '$1'),
		`Order A1 → 200 accepted
    reserved 2 × teapot
    primary payment service is busy
    charged by the primary payment service
    receipt sent
    took some ms
    the warehouse packs 2 × teapot
Order A2 → 403 stopped: the signature is wrong
Order A3 → 403 stopped: the total needs a review
    took some ms
Order A4 → 200 recovered
    reserved 2 × teapot
    primary payment service is busy
    primary payment service is busy
    primary payment service is busy
    charged by the backup payment service
    receipt sent
    took some ms
    the warehouse packs 2 × teapot
Order A5 → 502 failed: the backup service declined the card
    reserved 2 × teapot
    primary payment service is busy
    primary payment service declined the card
    backup payment service declined the card
    released 2 × teapot
    took some ms
Order A6 → 400 malformed: Invalid data for event "order:placed": quantity

Teapots left: 6 of 10
`,
	);
});

test("the manual's diagram is the webhook example's plan", t => {
	t.is(
		/```mermaid\n([^]*?)\n```/.exec(readFileSync('docs/guides/see-what-a-bus-does.md', 'utf8'))[1],
		createShop('secret', () => {})
			.bus.explain('order:placed')
			.toMermaid(),
	);
});

test('the plugin host autosaves, vetoes and unloads', async t => {
	t.is(
		await runExample(t, 'plugins'),
		`saved "Hello"
vetoed: longer than 12 characters
unloaded guard
saved "Hello, wide world"
unloaded autosave, leaving: document:save, guard:vetoed
`,
	);
});

test('OpenTelemetry spans have the right parents across the queue', async t => {
	t.is(
		await runExample(t, 'tracing'),
		`upload a.png
  run image:uploaded
    work image:uploaded
      step resize
      step store
upload b.png
  run image:uploaded
    work image:uploaded
      step resize
      step store (busy)
      step store
upload c.txt
  run image:uploaded (not an image)
    work image:uploaded (not an image)
      step resize (not an image)
`,
	);
});
