import type {Claim, Owner} from './owner.js';

const isHeld = (claim: Claim): boolean => claim.isHeld;

/** Gives an owner a claim, which those that are made under it from now on share. */
export function addClaim(owner: Owner, claim: Claim): void {
	const held = owner.claims.every(isHeld) ? owner.claims : owner.claims.filter(isHeld);

	// `concat` takes several times as long (benchmark: Work and three subscribers).
	owner.claims = held.toSpliced(held.length, 0, claim);
}

/** The claim of an owner or of the nearest around it. Waiting for that resource would be waiting for oneself. */
export const claimOn = (owner: Owner, resource: object): Claim | undefined =>
	owner.claims.findLast(claim => claim.resource === resource && claim.isHeld);
