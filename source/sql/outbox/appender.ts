import type {CallerScope} from '../../queue/store/producer-store.js';
import type {Mover} from './mover.js';

/** One row on its way into the outbox. */
export type Appending = {
	readonly text: string;
	/** Once this is aborted, the row is not sent. */
	readonly scope: CallerScope;
	readonly onSent: () => void;
	/** Is to be told when to look for the row. */
	readonly mover: Pick<Mover, 'moveSoon' | 'expectCommit'>;
};

/** Writes through the caller's connection. It throws a `TypeError` for what is no open transaction on our database. */
export type Appender = {append(transaction: object, appending: Appending): Promise<void> | void};
