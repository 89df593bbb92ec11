import type {Host} from './host.js';
import {toJsonValue} from './json.js';
import {hiderOfPassword, maskCredentials} from './secrets.js';

/** Control characters, and those that end a line or turn the direction of writing. */
const unprintable = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const shortEscapes: Readonly<Record<string, string>> = {'\n': '\\n', '\r': '\\r', '\t': '\\t'};

const escape = (character: string): string =>
	shortEscapes[character] ?? `\\u${character.codePointAt(0)!.toString(16).padStart(4, '0')}`;

const narrowestLastColumn = 20;

/** Everything that the command prints goes through here, so that no job's text can command the terminal. */
export class Output {
	readonly #host: Host;
	readonly #hidePassword: (text: string) => string;
	#isProgressShown = false;

	constructor(host: Host, connection: string | undefined) {
		this.#host = host;
		this.#hidePassword = hiderOfPassword(connection);
	}

	get isTerminal(): boolean {
		return this.#host.stdout.isTTY === true;
	}

	lines(lines: readonly string[]): void {
		this.#write(lines.map(line => this.#clean(line)));
	}

	/** JSON has escaped the line breaks within its strings, and these escapes are JSON's too. */
	json(value: unknown, showsData = false): void {
		this.lines(JSON.stringify(toJsonValue(value, showsData), undefined, 2).split('\n'));
	}

	/**
	On a terminal the columns are aligned under their titles, and only the last is cut to fit. For a program they are
	whole, with tabs between them and no titles.
	*/
	table(titles: readonly string[], rows: ReadonlyArray<readonly string[]>): void {
		const cleaned = rows.map(cells => cells.map(cell => this.#clean(cell)));
		if (!this.isTerminal) {
			this.#write(cleaned.map(cells => cells.join('\t')));
			return;
		}

		const all = [titles, ...cleaned];
		const widths = titles
			.slice(0, -1)
			.map((_, column) => all.reduce((width, cells) => Math.max(width, cells[column]!.length), 0) + 2);
		const used = widths.reduce((sum, width) => sum + width, 0);
		const room = Math.max(narrowestLastColumn, (this.#host.stdout.columns || Infinity) - used);
		const fit = (cell: string, column: number): string => {
			if (column < widths.length) {
				return cell.padEnd(widths[column]!);
			}

			return cell.length > room ? `${cell.slice(0, room - 1)}…` : cell;
		};

		this.#write(all.map(cells => cells.map(fit).join('').trimEnd()));
	}

	/** For the person, and never among the results. */
	note(message: string): void {
		this.#endProgress();
		this.#host.stderr.write(`${this.#clean(maskCredentials(message))}\n`);
	}

	/** A terminal has one line that changes. A log gets only the milestones. */
	progress(message: string, isMilestone: boolean): void {
		if (this.#host.stderr.isTTY) {
			this.#host.stderr.write(`\r${message}`);
			this.#isProgressShown = true;
		} else if (isMilestone) {
			this.note(message);
		}
	}

	#endProgress(): void {
		if (this.#isProgressShown) {
			this.#isProgressShown = false;
			this.#host.stderr.write('\n');
		}
	}

	#write(lines: readonly string[]): void {
		this.#endProgress();
		this.#host.stdout.write(lines.map(line => `${line}\n`).join(''));
	}

	#clean(text: string): string {
		return this.#hidePassword(text).replaceAll(unprintable, escape);
	}
}
