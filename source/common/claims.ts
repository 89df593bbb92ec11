import type {Claim, Owner} from './owner.js';

/** Gives an owner a claim, which those that are made under it from now on share. */
export function addClaim(owner: Owner, claim: Claim): void {
	owner.claims = owner.claims.filter(({isHeld}) => isHeld).concat(claim);
}

/** The claim of an owner or of the nearest around it. Waiting for that resource would be waiting for oneself. */
export const claimOn = (owner: Owner, resource: object): Claim | undefined =>
	owner.claims.findLast(claim => claim.resource === resource && claim.isHeld);
