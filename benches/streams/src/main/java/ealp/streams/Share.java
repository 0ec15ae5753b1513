package ealp.streams;

import ealp.v1.AccountShare;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;

/** The trade units that one account gets. */
record Share(String account, long units) {
  /** Shares the filled units by largest remainder, and lists the accounts that get any, by name. */
  static List<Share> of(List<AccountShare> asked, long filled) {
    var accounts = new ArrayList<>(asked);
    accounts.sort(Comparator.comparing(AccountShare::getAccount));
    var sizes = accounts.stream().map(Share::size).toList();
    int scale = sizes.stream().mapToInt(BigDecimal::scale).max().orElseThrow();
    long[] weights = sizes.stream().mapToLong(it -> it.movePointRight(scale).longValueExact()).toArray();
    long whole = Arrays.stream(weights).sum();

    long[] units = new long[weights.length];
    long[] remainders = new long[weights.length];
    var claims = new Integer[weights.length];
    long spare = filled;
    for (int at = 0; at < weights.length; at++) {
      long product = Math.multiplyExact(filled, weights[at]);
      units[at] = product / whole;
      remainders[at] = product % whole;
      claims[at] = at;
      spare -= units[at];
    }
    if (spare > 0) {
      Arrays.sort(claims, Comparator.comparingLong(at -> -remainders[at]));
      for (int rank = 0; rank < spare; rank++) {
        units[claims[rank]]++;
      }
    }

    var shares = new ArrayList<Share>();
    for (int at = 0; at < weights.length; at++) {
      if (units[at] > 0) {
        shares.add(new Share(accounts.get(at).getAccount(), units[at]));
      }
    }
    return shares;
  }

  private static BigDecimal size(AccountShare share) {
    return new BigDecimal(share.getWeight().isEmpty() ? share.getQuantity() : share.getWeight());
  }
}
