/**
Where a submission in this process stands. It passes the waits before `running` in this order, and skips those that it
has no need of. Any stage before `undoing` can lead there.
*/
export type Stage =
	/** It is being submitted, and can still be refused. */
	| 'arriving'
	| 'awaiting key'
	/** An earlier submission of its id has been given up on, and some of that still runs. */
	| 'awaiting id'
	| 'delayed'
	| 'awaiting slot'
	| 'running'
	/** All its lanes wait. It has its key, and no slot. */
	| 'asleep'
	/** A lane may go on, once it has a slot again. */
	| 'waking'
	/** It has failed or was aborted. Its id can be used again. */
	| 'undoing'
	| 'over'
	| 'refused';

/** Whether it only waits for a time or a message. */
export const isResting = (stage: Stage): boolean => stage === 'delayed' || stage === 'asleep';

/** Whether it waits to start for something other than its time. */
export const isQueued = (stage: Stage): boolean =>
	stage === 'awaiting key' || stage === 'awaiting id' || stage === 'awaiting slot';

export const isSettled = (stage: Stage): boolean => stage === 'over' || stage === 'refused';

/** Whether it can still succeed, and so takes messages and has its id to itself. */
export const isOpen = (stage: Stage): boolean => stage !== 'undoing' && !isSettled(stage);

/** Whether `drain()` and `onIdle()` leave it out. While it waits for its key, that key's line counts for it. */
export const isIdle = (stage: Stage): boolean => isResting(stage) || stage === 'awaiting key';
