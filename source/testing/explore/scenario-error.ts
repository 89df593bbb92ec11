/** What `explore` rejects with when a scenario goes wrong. Its `cause` is what `check` or the undo threw. */
export class ScenarioError extends Error {
	/** For telling it from other errors. */
	override readonly name = 'ScenarioError';
	/** Give it to `explore` as the option `replay` to run only this scenario. */
	readonly replay: string;

	/** @internal */
	constructor(message: string, replay: string, cause: unknown) {
		super(message, {cause});
		this.replay = replay;
	}
}
