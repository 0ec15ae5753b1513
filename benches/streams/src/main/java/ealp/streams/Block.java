package ealp.streams;

import ealp.v1.AccountAllocation;
import ealp.v1.Action;
import ealp.v1.Allocation;
import ealp.v1.Fairness;
import ealp.v1.Fill;
import ealp.v1.Instruction;
import ealp.v1.Leg;
import ealp.v1.Method;
import ealp.v1.TradeEvent;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.TreeMap;
import java.util.UUID;

/** A ready order: sets up its problem table, and reads the solved table back as legs. */
final class Block {
  private static final int AVERAGE_DECIMALS = 10;

  /** What is left of a fill. */
  private static final class Piece {
    final Fill fill;
    long units;

    Piece(Fill fill, long units) {
      this.fill = fill;
      this.units = units;
    }
  }

  private final Instruction instruction;
  private final BigDecimal tradeUnit;
  private final List<Share> accounts;
  /** The fills at each price, cheapest first. */
  private final List<ArrayDeque<Piece>> columns;
  /** The decimals of the finest price, in which the table counts. */
  private final int scale;
  private final ProblemTable table;

  Block(Instruction instruction, List<Fill> fills) {
    this.instruction = instruction;
    String unit = instruction.getTradeUnit();
    tradeUnit = unit.isEmpty() ? BigDecimal.ONE : new BigDecimal(unit);

    var byPrice = new TreeMap<BigDecimal, ArrayDeque<Piece>>();
    for (Fill fill : fills) {
      byPrice
          .computeIfAbsent(new BigDecimal(fill.getPrice()), price -> new ArrayDeque<>())
          .add(new Piece(fill, units(fill.getQuantity())));
    }
    columns = new ArrayList<>(byPrice.values());
    scale = byPrice.keySet().stream().mapToInt(BigDecimal::scale).max().orElseThrow();
    long[] columnSums = columns.stream().mapToLong(Block::unitsOf).toArray();
    accounts = Share.of(instruction.getAccountsList(), Arrays.stream(columnSums).sum());
    table =
        new ProblemTable(
            accounts.stream().mapToLong(Share::units).toArray(),
            columnSums,
            byPrice.keySet().stream().mapToLong(it -> it.movePointRight(scale).longValueExact()).toArray());
  }

  Allocation allocate(TradeEvent event, int revision) {
    table.spread();
    table.flip();
    var allocation = Allocation.newBuilder();
    var averages = new ArrayList<BigDecimal>();
    for (int row = 0; row < accounts.size(); row++) {
      BigDecimal average = average(table.cost(row), table.units(row));
      averages.add(average);
      allocation.addAccounts(account(row).setAveragePrice(text(average)));
    }
    averages.sort(null);
    BigDecimal spread = averages.get(averages.size() - 1).subtract(averages.get(0));
    return allocation
        .setAllocationId(id(event, revision))
        .setReplaces(revision == 1 ? "" : id(event, revision - 1))
        .setOrderId(event.getOrderId())
        .setTradeDate(event.getTradeDate())
        .setSource(event.getSource())
        .setRevision(revision)
        .setAction(revision == 1 ? Action.ACTION_NEW : Action.ACTION_REPLACE)
        .setSymbol(instruction.getSymbol())
        .setSide(instruction.getSide())
        .setCurrency(instruction.getCurrency())
        .setTradeUnit(text(tradeUnit))
        .setQuantity(quantity(table.totalUnits()))
        .setNotional(notional(table.totalCost()))
        .setAveragePrice(text(average(table.totalCost(), table.totalUnits())))
        .setMethod(Method.METHOD_EALP)
        .setSolverVersion(1)
        .setFairness(
            Fairness.newBuilder()
                .setPriceSpread(text(spread))
                .setDispersion(table.dispersion() / Math.pow(100, scale)))
        .setPart(1)
        .setParts(1)
        .build();
  }

  private AccountAllocation.Builder account(int row) {
    var account =
        AccountAllocation.newBuilder()
            .setAccount(accounts.get(row).account())
            .setQuantity(quantity(table.units(row)))
            .setNotional(notional(table.cost(row)));
    for (int column = 0; column < columns.size(); column++) {
      ArrayDeque<Piece> pieces = columns.get(column);
      for (long wanted = table.cell(row, column); wanted > 0; ) {
        Piece piece = pieces.getFirst();
        long taken = Math.min(wanted, piece.units);
        account.addLegs(
            Leg.newBuilder()
                .setExecId(piece.fill.getExecId())
                .setPrice(piece.fill.getPrice())
                .setQuantity(quantity(taken)));
        wanted -= taken;
        piece.units -= taken;
        if (piece.units == 0) {
          pieces.removeFirst();
        }
      }
    }
    return account;
  }

  private static long unitsOf(ArrayDeque<Piece> column) {
    long units = 0;
    for (Piece piece : column) {
      units += piece.units;
    }
    return units;
  }

  /** Throws on an odd lot. */
  private long units(String quantity) {
    return new BigDecimal(quantity).divide(tradeUnit, 0, RoundingMode.UNNECESSARY).longValueExact();
  }

  private String quantity(long units) {
    return tradeUnit.multiply(BigDecimal.valueOf(units)).toPlainString();
  }

  private String notional(long cost) {
    return text(BigDecimal.valueOf(cost, scale).multiply(tradeUnit));
  }

  private BigDecimal average(long cost, long units) {
    return BigDecimal.valueOf(cost, scale)
        .divide(BigDecimal.valueOf(units), AVERAGE_DECIMALS, RoundingMode.HALF_EVEN);
  }

  private static String text(BigDecimal number) {
    return number.stripTrailingZeros().toPlainString();
  }

  private static String id(TradeEvent event, int revision) {
    String name = event.getSource() + '\0' + event.getTradeDate() + '\0' + event.getOrderId() + '\0' + revision;
    return UUID.nameUUIDFromBytes(name.getBytes(StandardCharsets.UTF_8)).toString();
  }
}
