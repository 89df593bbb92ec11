import {Buffer} from 'node:buffer';
import path from 'node:path';
import {cwd} from 'node:process';
import {pathToFileURL} from 'node:url';
import {inspect} from 'node:util';
import {describe, isObject} from '../common/arguments.js';
import {readSafely} from '../common/read-safely.js';
import {isOwnFrame} from './own-frames.js';
import type {ErrorView} from './views.js';

const maxCauses = 5;

/** What is cut is copied, since a slice would keep the whole string in memory. */
const clip = (text: string, length: number): string =>
	text.length <= length ? text : `${Buffer.from(text.slice(0, length)).toString()}…`;

/** An event, a handler or an id, as the page names it. */
export const label = (name: string | symbol): string => clip(String(name), 300);

export function dataText(value: unknown): string {
	return readSafely(
		() => clip(inspect(value, {depth: 4, maxArrayLength: 30, maxStringLength: 500, breakLength: 72}), 4000),
		'A value that cannot be read',
	);
}

const titleOnly = (title: string): ErrorView => ({title, stack: '', causes: []});

/** An error's other properties are left out, as they often hold the request that failed. */
export function errorView(thrown: unknown, showsData: boolean): ErrorView {
	let room = maxCauses;

	function read(error: unknown): ErrorView {
		if (typeof error === 'string') {
			return titleOnly(clip(error, 2000));
		}

		if (!isObject(error) || typeof error.message !== 'string') {
			return titleOnly(`Threw ${showsData ? dataText(error) : describe(error)}`);
		}

		const {name, message, stack, cause, errors} = error;
		const inner = [
			...(cause === undefined ? [] : [cause]),
			...(name === 'AggregateError' && Array.isArray(errors) ? (errors.slice(0, room) as unknown[]) : []),
		].slice(0, room);
		room -= inner.length;
		return {
			title: clip([name, message].filter(part => typeof part === 'string' && part !== '').join(': '), 2000),
			...(typeof stack === 'string' ? framesOf(stack, message) : {stack: ''}),
			causes: inner.map(viewOf),
		};
	}

	function viewOf(error: unknown): ErrorView {
		return readSafely(() => read(error), titleOnly('An error that cannot be read'));
	}

	return viewOf(thrown);
}

/** Paths under the working directory are given from there. */
function framesOf(stack: string, message: string): Pick<ErrorView, 'stack' | 'folded'> {
	const folder = path.join(cwd(), path.sep);
	const shorten = (frame: string): string =>
		frame.replace(pathToFileURL(folder).href, '').replace(`(${folder}`, '(').replace(` ${folder}`, ' ');
	const afterMessage = stack.includes(message) ? stack.slice(stack.indexOf(message) + message.length) : stack;
	const frames = afterMessage.split('\n', 200).filter(line => /^\s+at /.test(line));
	const folded = frames.flatMap((frame, position) => (isOwnFrame(frame) ? position : []));
	return {stack: clip(frames.map(frame => shorten(frame.trim())).join('\n'), 6000), ...(folded.length > 0 && {folded})};
}
