import {quote} from '../common/arguments.js';
import {recognise} from './recognise.js';

/** One complaint of a schema, in the form that Standard Schema prescribes. */
export type ValidationIssue = {
	/** What is wrong. */
	readonly message: string;
	/** Where in the data it is. */
	readonly path?: ReadonlyArray<PropertyKey | {readonly key: PropertyKey}> | undefined;
};

function describeIssue({message, path = []}: ValidationIssue): string {
	const place = path.map(segment => String(typeof segment === 'object' ? segment.key : segment)).join('.');
	return place === '' ? message : `${place}: ${message}`;
}

/** An event's data did not pass the schema given to `validate`. */
export class ValidationError extends Error {
	/** The event whose data was refused. */
	readonly event: string | symbol;
	/** The schema's issues, as it gave them. */
	readonly issues: readonly ValidationIssue[];

	constructor(event: string | symbol, issues: readonly ValidationIssue[]) {
		super(`Invalid data for event ${quote(event)}: ${issues.map(issue => describeIssue(issue)).join('; ')}`);
		this.name = 'ValidationError';
		this.event = event;
		this.issues = issues;
	}
}

recognise(ValidationError, 'ValidationError');
