"""Links a signer's certificate to those of its issuers, and finds faults in that chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from cryptography import x509

from .certificates import fault_of, has_issued, is_root, quoted


@dataclass(frozen=True)
class Chain:
    """The certificates that a seal carries.

    Attributes:
        links: The signer's certificate, then its issuer's, and so on. The root is left out, because whoever
            checks the seal brings their own copy of it.
    """

    links: tuple[x509.Certificate, ...]

    @classmethod
    def starting_at(
        cls, own: x509.Certificate, given: Sequence[x509.Certificate], moment: datetime
    ) -> "Chain":
        """Follow the issuers of `own` through the `given` certificates, which may be in any order.

        An issuer may be there in several versions, as after a renewal. One that is good at `moment` is preferred.
        """
        links = [own]
        while True:
            issuers = [each for each in given if each not in links and has_issued(each, links[-1])]
            good = [each for each in issuers if not is_root(each) and not fault_of(each, len(links), moment)]
            if not good and (not issuers or any(map(is_root, issuers))):
                return cls(tuple(links))
            links.append((good or issuers)[0])

    def vouchers_among(self, roots: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        """Return those of the `roots` that have issued a certificate of the chain."""
        return [root for root in roots if any(has_issued(root, link) for link in self.links)]

    def gap_before(self, given: Sequence[x509.Certificate]) -> str:
        """Say why the chain does not lead to the other `given` certificates, or return an empty string."""
        names = [link.subject for link in self.links]
        strangers = [each for each in given if each.subject not in names]
        if not strangers or self.vouchers_among([each for each in given if is_root(each)]):
            return ""
        last = self.links[-1]
        if any(each.subject == last.issuer for each in strangers):
            return (
                f"the certificate {quoted(last.issuer)} has the name of the issuer of {quoted(last.subject)}, "
                "but another key"
            )
        return (
            f"the certificate {quoted(strangers[0].subject)} is not linked to the signer's: "
            f"{quoted(last.subject)} was issued by {quoted(last.issuer)}, whose certificate is missing"
        )

    def fault_at(self, moment: datetime) -> str:
        """Say what keeps the chain from being valid at `moment`, or return an empty string."""
        faults = [fault_of(link, place, moment) for place, link in enumerate(self.links)]
        if any(faults):
            return "; ".join(filter(None, faults))
        for link, issuer in pairwise(self.links):
            if not has_issued(issuer, link):
                return (
                    f"the certificate {quoted(link.subject)} was not issued by the next one in the chain, "
                    f"{quoted(issuer.subject)}"
                )
        return ""

    @property
    def first_to_expire(self) -> x509.Certificate:
        """The certificate whose end is also the end of a seal that has no time stamp."""
        return min(self.links, key=lambda link: link.not_valid_after_utc)
