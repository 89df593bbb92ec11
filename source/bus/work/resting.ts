import type {Run} from '../../core/run/run.js';

/**
Has `drain()` leave out a run that nobody waits for, or wait for it again. Those who wait behind it under a limit follow
suit. Such a run is nobody's awaited child, so all its claims are its own.
*/
export function setResting(run: Run, isResting: boolean): void {
	if (run.caller !== 'waiting' && run.isResting !== isResting) {
		run.host.drainTracker.setResting(run, isResting);
		for (const claim of run.owner.claims) {
			claim.setResting?.(isResting);
		}
	}
}
